"""Decides each row's type: from its type's name, its length and its bits."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from modtwin.errors import ModtwinError, unknown
from modtwin.maps.own import cells, vocabulary
from modtwin.maps.own.hints import TYPES, Hints
from modtwin.maps.own.numbers import plain_integer
from modtwin.maps.own.report import Report, quoted
from modtwin.maps.own.sheet import Row, Sheet
from modtwin.maps.register import BIT_TABLES, RESERVED

_WIDER = {"int8": "int16", "uint8": "uint16"}  # such a value has a register to itself, or `bits`
_COUNTS = {name: int(name[-2:]) // 16 for name in TYPES} | {"bool": 1}  # in registers
_SIZELESS = ("", "int", "uint", "number")
_BITS_PER = {"registers": 16, "bytes": 8, "bits": 1}


class Shape(NamedTuple):
    type: str
    bits: tuple[int, int] | None = None
    length: int = 0  # as in `Register`


class Shapes:
    def __init__(self, sheet: Sheet, hints: Hints, report: Report) -> None:
        self._sheet, self._hints, self._report = sheet, hints, report
        self._length_unit = self._find_length_unit()
        self._string_unit = self._find_string_unit(sheet.notes.strings or hints.strings)

    def shape(self, row: Row, table: str, count: int) -> Shape:
        """Return a row's shape. `count` is what its range of addresses takes, or 0."""
        cell = row.cells["type"] if cells.is_given(row.cells["type"]) else ""
        name = cells.type_name(cell) if cell else cells.TypeName("")
        word = _WIDER.get(name.word, name.word) if name else None
        is_called_reserved = vocabulary.meaning("names", row.cells["name"])
        may_be_reserved = not self._sheet.is_own or not (cell or table in BIT_TABLES)
        if word == RESERVED or (is_called_reserved and may_be_reserved):
            bits = self._bits(row)
            return Shape(RESERVED, bits, count or self._count(row) or _COUNTS.get(word or "", 1))
        if table in BIT_TABLES:
            if word not in ("", "bool") and (word or self._sheet.is_own):
                raise ModtwinError(f"the {table} table holds bits, not {cell!r}; make it a bool")
            if count > 1 or self._bits(row) not in (None, (0, 0)):
                raise ModtwinError(f"a row of the {table} table is one bit; give each its own row")
            return Shape("bool")
        if not name or word is None:
            raise unknown("type", cell[:40], [*_COUNTS, "string16"])
        if word == "string":
            return Shape(f"string{self._string_bytes(row, name, count or self._count(row))}")
        if bits := self._bits(row):
            return _field(word, bits)
        return Shape(self._number_type(row, word, count))

    def _bits(self, row: Row) -> tuple[int, int] | None:
        cell = row.cells["bits"]
        if cells.is_given(cell) and not cells.bits(cell):
            raise ModtwinError(f"bits must be like 3 or 4..6, from 0 to 63, not {quoted(cell)}")
        return cells.bits(cell) if cell else None

    def _number_type(self, row: Row, word: str, span: int) -> str:
        count = span or self._count(row)
        if word in ("int", "uint") and f"{word}{16 * count}" in _COUNTS:
            return f"{word}{16 * count}"
        if word in _SIZELESS:
            given = self._hints.type or self._ask_for_type(row, count)
            keeps_its_sign = word in ("int", "uint") and "int" in given
            word = word + given[-2:] if keeps_its_sign else given
        if count and count != _COUNTS[word]:
            text = f"its {word} takes {_COUNTS[word]} registers, but its length is {count}"
            if span or not self._sheet.is_own:
                raise ModtwinError(f"{text}; correct one, or give each value a row")
            self._report.remark("unused cell", row.place, text)
        return word

    def _ask_for_type(self, row: Row, count: int) -> str:
        rows = self._sheet.rows
        if self._sheet.is_own or any(_sized(each) for each in rows[:: len(rows) // 50 + 1]):
            raise ModtwinError(
                f"its type {row.cells['type']!r} has no size; give one such as int16 or uint32, "
                "or import the file with --type"
            )
        self._report.ask(
            "type",
            self._sheet.header_place,
            "the header lacks type, or its types give no size; add that column, or import the file "
            "with --column type=HEADER, or with one type for all, as in --type int16",
        )
        return f"uint{16 * count}" if count in (2, 4) else "uint16"

    def _string_bytes(self, row: Row, name: cells.TypeName, count: int) -> int:
        if self._sheet.is_own and name.size and not name.in_brackets:
            return name.size
        if size := 2 * count or cells.characters(row.cells["range"]):
            return size + size % 2
        if name.in_brackets and (self._string_unit or self._ask_about(row, name)) == "registers":
            return 2 * name.size
        return name.size if self._sheet.is_own else name.size + name.size % 2

    def _ask_about(self, row: Row, name: cells.TypeName) -> str:
        self._report.ask(
            "strings",
            row.place,
            f"does {row.cells['type']} have {name.size} bytes or {name.size} registers? Put "
            "`strings = bytes` or `strings = registers` above the header, or import the file with "
            "--strings",
        )
        return "bytes" if name.size % 2 == 0 else "registers"

    def _count(self, row: Row) -> int:
        """Return the registers that the row's length cell gives, or 0."""
        units = {"registers": "registers", "bytes": "bytes", "length": self._length_unit}
        for role, unit in units.items():
            if row.cells[role] and (number := plain_integer(row.cells[role])):
                if not unit:
                    self._ask_about_length()
                return -(-number * _BITS_PER[unit] // 16) if unit else 0
        return 0

    def _ask_about_length(self) -> None:
        header = self._sheet.headers["length"]
        self._report.ask(
            "length",
            self._sheet.header_place,
            f"does the column {header!r} count registers or bytes? Import the file with "
            f"--column registers={header!r} or --column bytes={header!r}",
        )

    def _find_length_unit(self) -> str | None:
        """Return what a column called Length counts, as the rows of numbers show."""
        votes: Counter[str] = Counter()
        for row in self._sheet.rows if "length" in self._sheet.headers else ():
            count, length = _sized(row), plain_integer(row.cells["length"]) or 0
            votes.update(
                unit for unit, bits in _BITS_PER.items() if 0 < 16 * count == bits * length
            )
        if not votes:
            if self._sheet.is_own:
                self._drop_lengths()
            return None
        unit = votes.most_common(1)[0][0]
        header = self._sheet.headers["length"]
        self._report.conclusions.append(f"{header!r} counts {unit}: the types agree.")
        return unit

    def _drop_lengths(self) -> None:
        if "length" in self._sheet.headers:
            self._report.remark("unused column", "", quoted(self._sheet.headers["length"]))
            for row in self._sheet.rows:
                row.cells.pop("length", None)

    def _find_string_unit(self, declared: str | None) -> str | None:
        """Return what the 6 of string[6] counts, as the next rows' addresses show."""
        if declared:
            return declared
        rows, votes, first = self._sheet.rows, set(), None
        for row, following in pairwise([*rows, rows[-1]]):
            name = cells.type_name(row.cells["type"])
            if not name or not name.in_brackets:
                continue
            first = first or row
            here, there = (plain_integer(each.cells["address"]) or 0 for each in (row, following))
            if 0 < there - here <= name.size:
                votes.add("registers" if there - here == name.size else "bytes")
        if first and self._sheet.is_own and votes != {"registers"}:
            if not votes and "[" in first.cells["type"]:
                cell = first.cells["type"]
                text = f"{cell} counts bytes; `strings = registers` would change that"
                self._report.remark("assumed", first.place, text)
            return "bytes"
        if len(votes) != 1 or self._sheet.is_own:
            return None
        self._report.conclusions.append(f"A string's size counts {min(votes)}: the next row fits.")
        return min(votes)


def _sized(row: Row) -> int:
    """Return the registers that the row's type takes, if it is a number of a known size, or 0."""
    name = cells.type_name(row.cells["type"])
    return _COUNTS.get(_WIDER.get(name.word, name.word), 0) if name and name.word != "bool" else 0


def _field(word: str, bits: tuple[int, int]) -> Shape:
    if "float" in word:
        raise ModtwinError(f"a {word} has no bits; empty that cell")
    low, high = bits
    length = max(_COUNTS.get(word, 1), 1 if high < 16 else 2 if high < 32 else 4)
    if low == high and word in ("", "bool"):
        return Shape("bool", bits, length)
    sign = "" if word.startswith("int") else "u"
    if high + 1 - low == 16 * length:
        return Shape(f"{sign}int{16 * length}")
    width = max(16 * _COUNTS.get(word, 1), next(n for n in (16, 32, 64) if high - low < n))
    return Shape(f"{sign}int{width}", bits, length)
