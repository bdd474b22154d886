"""What a PLC would read from each device, and write to it, in each cycle."""

from typing import NamedTuple

from tests.support import sheets

METER = str(sheets.METER)


class Cycle(NamedTuple):
    read: str  # a PDU, in hex
    write: str


CYCLES = {
    "mv210-202": Cycle("03 00A0 0028", "10 00E8 0001 02 0000"),
    "altosonic-v": Cycle("03 1B58 0040", "10 1DD2 0002 04 41A0 0000"),
    "thyro-p-mc": Cycle("03 1020 0040", "06 1000 1000"),
    "eilersen-5024g": Cycle("03 0007 0007", "10 0000 0007 0E 0100" + 6 * "0000"),
    METER: Cycle("04 0000 000A", "06 0100 00A0"),
}
