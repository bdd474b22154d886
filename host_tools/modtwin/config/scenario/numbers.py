"""Rewrites a scenario's numbers with a decimal point, and without marks between thousands."""

import re
from decimal import Decimal

from modtwin.errors import ModtwinError
from modtwin.maps.own.decoding import as_typed
from modtwin.maps.own.numbers import DECIMAL_MARKS, SPELLINGS

_MAX_WHOLE = 10**20


class Numbers:
    """Reads one file's numbers. What 1.234 means follows from how the others are written."""

    def __init__(self, declared: str | None, separator: str) -> None:
        self._declared = declared and DECIMAL_MARKS[declared]
        self._separator = separator
        self._seen: set[str] = set()  # the decimal marks of the numbers that have one reading

    def observe(self, cell: str) -> None:
        """Learn from a cell. Call it for all of them, before the first `plain`."""
        for mark in ".,":
            if mark in cell and mark not in self._seen and list(_readings(cell)) == [mark]:
                self._seen.add(mark)

    def plain(self, cell: str) -> str:
        """Return a number as the firmware reads it, and any other text as it is."""
        if not cell or (cell.isascii() and cell.isdigit()):
            return cell
        mark = self._declared or (min(self._seen) if len(self._seen) == 1 else "")
        if mark and (match := SPELLINGS[mark].fullmatch(cell)):
            return _plain(match)
        readings = _readings(cell)
        if mark in readings:
            return readings[mark]
        if readings and self._declared:
            raise ModtwinError(f"{cell!r} is not a number with the decimal mark {mark!r}")
        if len(set(readings.values())) <= 1:
            return min(readings.values(), default=cell)
        # Where the comma is the decimal mark, spreadsheets separate with something else.
        if self._separator == "," and "." in cell and not self._seen:
            return readings["."]
        raise ModtwinError(
            f"{cell} could be {' or '.join(readings.values())}; "
            "put `decimal = point` or `decimal = comma` above the header"
        )


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _readings(cell: str) -> dict[str, str]:
    """Return the cell's number for each decimal mark with which it is one."""
    text = as_typed(cell).removeprefix("'")
    matches = {mark: spelling.fullmatch(text) for mark, spelling in SPELLINGS.items()}
    return {mark: _plain(match) for mark, match in matches.items() if match}


def _plain(match: re.Match[str]) -> str:
    """Write a whole number without a fraction or an exponent, so that an integer takes it."""
    sign, whole, fraction, exponent = match.groups("")
    whole = whole if whole.isdigit() else re.sub("[^0-9]", "", whole) or "0"
    text = f"{sign.strip('+')}{whole}.{fraction}".rstrip("0").rstrip(".") + exponent
    if exponent and abs(number := Decimal(text)) < _MAX_WHOLE and number == int(number):
        return str(int(number))
    return text
