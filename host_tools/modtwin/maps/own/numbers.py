"""Numbers and addresses, as manuals print them and spreadsheets save them."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from modtwin.errors import ModtwinError
from modtwin.maps.own.decoding import as_typed
from modtwin.maps.own.report import Doubt

DECIMAL_MARKS = {"point": ".", "comma": ","}
# A number with each decimal mark. The groups are its sign, whole part, fraction and exponent.
SPELLINGS = {
    mark: re.compile(
        rf"([-+]?)(?=[{mark}]?[0-9])"
        rf"([0-9]{{0,60}}|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}}){{1,15}})"
        rf"(?:[{mark}]([0-9]{{0,60}}))?([eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}

_MAX_LENGTH = 60  # characters
_HEX = re.compile(r"(?:0x|&h|\$|16#)([0-9a-f]+)|([0-9a-f]+)h", re.IGNORECASE)
_MODICON_DIGIT = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}


class Reference(NamedTuple):
    table: str | None
    address: int | None


class Numbers:
    """Reads one file's numbers. What 1.234 means follows from how the others are written."""

    def __init__(self, declared: str | None, separator: str, cells: Iterable[str]) -> None:
        self._declared = declared
        readings = (_readings(_plain(cell)) for cell in cells if "." in cell or "," in cell)
        seen = {mark for reading in readings if len(reading) == 1 for mark in reading}
        only_seen = min(seen) if len(seen) == 1 else None
        self._mark = DECIMAL_MARKS[declared] if declared else only_seen
        # Where the comma is the decimal mark, spreadsheets separate with something else.
        self._assume_decimal_point = separator == "," and not seen

    def read(self, what: str, cell: str) -> Fraction:
        if len(cell) > _MAX_LENGTH:
            limit = f"a number has at most {_MAX_LENGTH} characters"
            raise ModtwinError(f"{what} {cell[:20]!r}… is too long; {limit}")
        text = _plain(cell)
        if text.isascii() and text.isdigit():
            return Fraction(int(text))
        if match := _HEX.fullmatch(text):
            return Fraction(int(match[1] or match[2], 16))
        readings = _readings(text)
        if self._declared and self._mark not in readings:
            raise ModtwinError(f"{what} {cell!r} is not a number with a decimal {self._declared}")
        if not readings:
            raise ModtwinError(f"{what} {cell!r} is not a number; write one like 12, 1.5 or 0x1F")
        if self._mark in readings:
            return readings[self._mark]
        if len(set(readings.values())) == 1:
            return min(readings.values())
        if "." in text and self._assume_decimal_point:
            return readings["."]
        small, large = sorted(readings.values(), key=abs)
        raise Doubt(
            f"{what} {cell} could be {float(small):g} or {large}; "
            "put `decimal = point` or `decimal = comma` above the header, or import the file with "
            "--decimal"
        )

    def ratio(self, what: str, cell: str) -> Fraction:
        """Read a number that may also be written like 1/10 or x0.1."""
        above, slash, below = cell.lstrip("x×* ").partition("/")
        if not slash or not above[:1].isdigit():
            return self.read(what, cell.lstrip("x×* "))
        if divisor := self.read(what, below.strip()):
            return self.read(what, above.strip()) / divisor
        raise ModtwinError(f"{what} {cell!r} divides by 0")

    def try_ratio(self, cell: str) -> Fraction | None:
        """Read as `ratio` does, but return None for a cell that holds no clear number."""
        try:
            return self.ratio("", cell) if cell else None
        except ModtwinError:
            return None

    def address(self, cell: str, table: str, style: str | None) -> int:
        """Parse an address in the file's `style`, and return it as it is on the wire."""
        text = _plain(cell)
        if style == "hex" and re.fullmatch("[0-9a-fA-F]+", text):
            return int(text, 16)
        if re.fullmatch("[0-9a-fA-F]+", text) and not text.isdigit():
            raise ModtwinError(
                f"the address {cell!r} looks hexadecimal; write 0x{cell}, "
                "or put `addresses = hex` above the header"
            )
        number = self.read("the address", cell)
        if number.denominator != 1:
            raise ModtwinError(
                f"the address {cell} is not a whole number; a row takes whole registers"
            )
        if style == "from-1":
            if number == 0:
                raise ModtwinError("with `addresses = from-1` there is no address 0; use `wire`")
            return int(number) - 1
        if _HEX.fullmatch(text):  # a Modicon reference is never hexadecimal
            return int(number)
        referred = _modicon(int(number), table)
        if style == "modicon":
            if referred is None:
                example = f"{_MODICON_DIGIT[table]}0001"
                raise ModtwinError(
                    f"{cell} is not a reference to the {table} table, as {example} is"
                )
            return referred
        if not style and referred is not None and (table != "coil" or _is_padded(text)):
            raise Doubt(
                f"is {cell} that address on the wire, or a reference to {table} address "
                f"{referred}? Put `addresses = wire` or `addresses = modicon` above the header, "
                "or import the file with --addresses"
            )
        return int(number)


def int_or_float(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)


def plain_integer(cell: str) -> int | None:
    """Return the number in a cell that holds a whole number from 0 on, or else None."""
    text = _plain(cell)
    if match := _HEX.fullmatch(text):
        return int(match[1] or match[2], 16)
    if text.isascii() and text.isdigit():
        return int(text)
    whole = {int(each) for each in _readings(text).values() if each >= 0 and each.denominator == 1}
    return max(whole, default=None)


def reference(cell: str) -> Reference:
    """Return what a cell would stand for as a Modicon reference."""
    number, text = plain_integer(cell), _plain(cell)
    if number is not None and not _HEX.fullmatch(text):
        is_a_coil = number < 10_000 or text.startswith("0")
        for table in ["coil"] if is_a_coil else ["discrete", "input", "holding"]:
            if (address := _modicon(number, table)) is not None:
                return Reference(table, address)
    return Reference(None, None)


def _modicon(number: int, table: str) -> int | None:
    """Return the address that a reference of five or six digits stands for, if it is one."""
    for size, limit in ((10_000, 9999), (100_000, 65536)):
        if 1 <= (place := number - _MODICON_DIGIT[table] * size) <= limit:
            return place - 1
    return None


def _is_padded(text: str) -> bool:
    return text.startswith("0") and text.isdigit() and len(text) in (5, 6)


@lru_cache
def _plain(cell: str) -> str:
    """Remove the marks that make a spreadsheet keep a cell as text, and convert to ASCII signs."""
    text = as_typed(cell).removeprefix("'").removeprefix("=").strip('"')
    return text if len(text) <= _MAX_LENGTH else ""


@lru_cache
def _readings(text: str) -> dict[str, Fraction]:
    """Return the text's value for each decimal mark with which it is a valid number."""
    return {
        mark: Fraction(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(mark, "."))
        for mark, spelling in SPELLINGS.items()
        if spelling.fullmatch(text)
    }
