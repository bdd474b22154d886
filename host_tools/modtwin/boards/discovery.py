"""Finds the USB serial port of a board."""

from collections.abc import Iterable

from modtwin.boards.chips import CHIPS, Chip
from modtwin.errors import ModtwinError


def likely_ports(chips: Iterable[Chip]) -> list[str]:
    from serial.tools.list_ports import comports

    ids = {pair for chip in chips for pair in chip.usb_ids}
    return sorted(port.device for port in comports() if (port.vid, port.pid) in ids)


def only_one(found: list[str], flags: str = "--port") -> str:
    """Return the only candidate, or raise an error that names the flags to choose with."""
    if not found:
        raise ModtwinError(f"found no board; plug it in with a data cable, or name it with {flags}")
    if len(found) > 1:
        raise ModtwinError(f"{' and '.join(found)} could each be the board; name it with {flags}")
    return found[0]


def find_port(given: str | None) -> str:
    return given or only_one(likely_ports(CHIPS.values()))
