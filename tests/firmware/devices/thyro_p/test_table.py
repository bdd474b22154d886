"""Every row of the manual's register tables, as table.txt has them, through bare Modbus TCP."""

import struct
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.wires import write_request

ILLEGAL_ADDRESS, REFUSED = 2, 4
FUNCTION_WORD, EDGE_BITS = 0x006, 0x0F00
CHANNEL_SIZE = 0x3C0
START_UP = range(0x4000, 0x4006)
CHANNELS = {"thyro-p": (0x0000,), "thyro-p-mc": (0x1000, 0x2000, 0x3000)}
FORMATS = {"u16": ">H", "u32": ">I", "f32": ">f"}


class Row(NamedTuple):
    address: int
    type: str
    access: str
    lowest: int | None
    highest: int | None
    default: int | None

    @property
    def size(self):
        return struct.calcsize(FORMATS[self.type]) // 2

    def words(self, value):
        """High word first."""
        return list(struct.unpack(f">{self.size}H", struct.pack(FORMATS[self.type], value)))

    def good_values(self):
        if self.lowest is None:
            return [12.5, 0]
        if self.address == FUNCTION_WORD:
            return [self.highest & ~EDGE_BITS, self.lowest]
        return [self.highest, self.lowest]

    def bad_values(self):
        """One past each end, where the wire can carry it."""
        if self.lowest is None:
            return []
        values = (self.lowest - 1, self.highest + 1)
        return [value for value in values if self.type == "f32" or 0 <= value < 65536**self.size]


def read_table():
    for line in Path(__file__).with_name("table.txt").read_text().splitlines():
        if line and not line.startswith("#"):
            address, kind, access, *values = line.split()
            numbers = (None if value == "-" else int(value) for value in values)
            yield Row(int(address, 16), kind, access, *numbers)


ROWS = list(read_table())
ASSIGNED = [row.address + word for row in ROWS for word in range(row.size)]


def single_write(address, word):
    return struct.pack(">BHH", 6, address, word)


def writes(address, words):
    """The requests that can carry these words."""
    yield write_request(address, *words)
    if len(words) == 1:
        yield single_write(address, *words)


class Survey:
    """Checks one channel, and collects all its disagreements with the table."""

    def __init__(self, wire, base):
        self.wire, self.base, self.disagreements = wire, base, []

    def expect(self, address, what, got, wanted):
        if got != wanted:
            self.disagreements.append(f"{address:#06x} {what}: {got}, not {wanted}")

    def place(self, row):
        return row.address if row.address in START_UP else self.base + row.address

    def write(self, address, words, code):
        for request in writes(address, words):
            what = f"exception to function {request[0]} with {words}"
            self.expect(address, what, self.wire.exception(request), code)

    def holds(self, address, words, what):
        for function in (3, 4):
            self.expect(address, what, self.wire.read(address, len(words), function), words)

    def default(self, row):
        if row.default is not None:
            self.holds(self.place(row), row.words(row.default), "default")

    def access(self, row):
        address = self.place(row)
        before = self.wire.read(address, row.size)

        def refuses(at, words):
            self.write(at, words, REFUSED)
            self.holds(address, before, "after a refused write")

        if row.size == 2:
            refuses(address, [0])
            refuses(address + 1, [1])
        if row.access == "r":
            refuses(address, before)
            refuses(address, row.words(1))
            return
        for value in row.bad_values():
            refuses(address, row.words(value))
        for value in row.good_values():
            self.write(address, row.words(value), 0)
            self.holds(address, row.words(value), "read back")
        self.write(address, before, 0)

    def unassigned(self):
        for offset in sorted(set(range(CHANNEL_SIZE)) - set(ASSIGNED)):
            address = self.base + offset
            self.write(address, [0xA55A], 0)
            self.holds(address, [0], "unassigned")

    def outside(self, bases):
        groups = [START_UP, *(range(base, base + CHANNEL_SIZE) for base in bases)]
        offsets = (0, 0x100, CHANNEL_SIZE - 1, CHANNEL_SIZE, 0x999, 0xFFF)
        addresses = {page + offset for page in range(0, 0x10000, 0x1000) for offset in offsets}
        for address in sorted(addresses | {START_UP.stop}):
            if not any(address in group for group in groups):
                self.is_illegal(address, 1)
        for group in groups:
            self.is_illegal(group[-1], 2)
            if group.start:
                self.is_illegal(group.start - 1, 2)

    def is_illegal(self, address, count):
        self.write(address, [0] * count, ILLEGAL_ADDRESS)
        for function in (3, 4):
            code = self.wire.exception(struct.pack(">BHH", function, address, count))
            self.expect(address, f"exception to a read of {count}", code, ILLEGAL_ADDRESS)


def test_the_table_has_250_rows_that_do_not_overlap():
    assert len(ROWS) == 250
    assert sorted(set(ASSIGNED)) == ASSIGNED


@pytest.mark.parametrize(
    ("device", "base"),
    [
        pytest.param(device, base, id=f"{device}-{base:#06x}")
        for device, bases in CHANNELS.items()
        for base in bases
    ],
)
def test_every_address_is_as_the_manual_has_it(start, connect, device, base):
    survey = Survey(connect(start(device)), base)
    for row in ROWS:
        survey.default(row)
    for row in ROWS:
        survey.access(row)
    survey.unassigned()
    survey.outside(CHANNELS[device])
    for row in ROWS:  # No write has landed anywhere else.
        survey.default(row)
    # The function word's top value saves and resets, so it comes last.
    survey.wire.write(base + FUNCTION_WORD, 0xFFFF)
    assert not survey.disagreements, "\n".join(dict.fromkeys(survey.disagreements))
