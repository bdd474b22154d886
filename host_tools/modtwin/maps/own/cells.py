"""The forms of single cells: types, address ranges, bits, function codes, ranges and choices.

Each parser returns None for a cell that does not have its form.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from modtwin.maps.own import vocabulary
from modtwin.maps.own.decoding import as_typed

_NOTHING = ("", "-", "–", "—", "/", "n/a")
_MAX_LENGTH = 130  # characters, of the short forms
_TO = r"\s*(?:\.{2,3}|…|~|-|to|bis)\s*"
_NUMBER = r"[-+]? ?(?:0x[0-9a-f]+|[0-9]+(?:[.,][0-9]+)?)"
_ADDRESS = r"(?:0x|&h|\$|16#)?[0-9a-f]+h?"
_ADDRESS_RANGE = re.compile(rf"({_ADDRESS}){_TO}({_ADDRESS})", re.IGNORECASE)
_VALUE_RANGE = re.compile(rf"\[?({_NUMBER}){_TO}({_NUMBER})\]?", re.IGNORECASE)
_BITS = re.compile(rf"(?:bits?|b)? ?([0-9]{{1,2}})(?:(?:{_TO}|:)(?:bit|b)? ?([0-9]{{1,2}}))?")
_SIZED_TEXT = re.compile(r"([^\W\d]+)[-_ ]*([\[(]?) ?([0-9]{1,4}) ?[\])]?")
_FUNCTION = r"(?:fc|f)? ?(0x[0-9a-f]{1,2}|[0-9a-f]{2}h|0f|[0-9]{1,2})(?:\.0+)?"
_SCALED_UNIT = re.compile(r"[x×*]? ?(1/10+|[0-9]+(?:[.,][0-9]+)?) ?((?:[^\W\d]|[%°]).*)?")
_WRITE_FUNCTIONS = {
    5: "coil",
    15: "coil",
    6: "holding",
    16: "holding",
    22: "holding",
    23: "holding",
}
_FUNCTION_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"} | _WRITE_FUNCTIONS
_FORMULA = r"'*[=+\-@#]"  # and `#`, which would start a comment


class TypeName(NamedTuple):
    word: str  # of the vocabulary's types
    size: int = 0  # the number after a string's name
    in_brackets: bool = False  # so that it may count registers


def is_given(cell: str) -> bool:
    return cell.lower() not in _NOTHING


@lru_cache(maxsize=256)
def type_name(cell: str) -> TypeName | None:
    if word := vocabulary.meaning("types", cell):
        return TypeName("string" if word == "characters" else word)
    text = as_typed(cell[:_MAX_LENGTH])
    if tag := re.fullmatch(r"(\w+)-[0-9]{6}", text):  # a PLC's own name, such as F32-000003
        return type_name(tag[1])
    match = _SIZED_TEXT.fullmatch(text)
    word = match and vocabulary.meaning("types", match[1])
    if match and word in ("string", "characters"):
        return TypeName("string", int(match[3]), bool(match[2]) and word == "string")
    return None


def address_range(cell: str) -> tuple[str, str]:
    """Return the first and the last address. The last is empty if the cell is no range."""
    if cell.isdigit():
        return cell, ""
    match = len(cell) <= _MAX_LENGTH and _ADDRESS_RANGE.fullmatch(as_typed(cell))
    return (match[1], match[2]) if match else (cell, "")


def value_range(cell: str) -> tuple[str, str] | None:
    match = len(cell) <= _MAX_LENGTH and _VALUE_RANGE.fullmatch(as_typed(cell))
    return (match[1].replace(" ", ""), match[2].replace(" ", "")) if match else None


def characters(cell: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,3}) ?(characters|chars|bytes|zeichen)", cell.lower())
    return int(match[1]) if match else None


def bits(cell: str) -> tuple[int, int] | None:
    """Return the lowest and the highest bit."""
    text = vocabulary.meaning("bytes", cell) or as_typed(cell[:_MAX_LENGTH]).lower()
    if match := _BITS.fullmatch(text):
        low, high = sorted((int(match[1]), int(match[2] or match[1])))
        return (low, high) if high < 64 else None
    return None


@lru_cache(maxsize=256)
def functions(cell: str) -> frozenset[int] | None:
    """Return the function codes. 10 is taken as hexadecimal, since there is no function 10."""
    codes = set()
    for part in re.split(r" ?(?:[,;/&+]|and|und) ?|(?<=[0-9h]) ", cell[:_MAX_LENGTH].lower()):
        if not (match := re.fullmatch(_FUNCTION, part)):
            return None
        is_decimal = match[1].isdigit() and match[1] != "10"
        codes.add(int(match[1].rstrip("h"), 10 if is_decimal else 16))
    return frozenset(codes) if codes <= _FUNCTION_TABLES.keys() else None


@lru_cache(maxsize=256)
def table_of(codes: frozenset[int]) -> str | None:
    """Return the table that these functions reach. If 3 and 4 both read it, that is holding."""
    tables = {_FUNCTION_TABLES[code] for code in codes}
    for writable, its_like in (("coil", "discrete"), ("holding", "input")):
        if writable in tables:
            tables.discard(its_like)
    return tables.pop() if len(tables) == 1 else None


@lru_cache(maxsize=256)
def access_of(codes: frozenset[int]) -> str:
    return "r" * bool(codes - {5, 6, 15, 16, 22}) + "w" * bool(codes & _WRITE_FUNCTIONS.keys())


def table_in_heading(text: str) -> str | None:
    """Return the table that a heading or a sheet's name stands for."""
    if table := vocabulary.meaning("tables", text):
        return table
    tables = vocabulary.mentioned("headings", text)
    pattern = r"\b(?:fc|functions?(?: codes?)?|funktion(?:scode)?) ?((?:0x)?[0-9]{1,2})\b"
    for code in re.findall(pattern, text[:1000].lower()):
        tables |= {table for table in [table_of(functions(code) or frozenset())] if table}
    return tables.pop() if len(tables) == 1 else None


@lru_cache(maxsize=256)
def scaled_unit(cell: str) -> tuple[str, str] | None:
    """Split a unit such as 0.1V into its scale and the unit itself."""
    match = len(cell) <= _MAX_LENGTH and _SCALED_UNIT.fullmatch(cell)
    return (match[1], match[2] or "") if match and match[1].strip("0.,") else None


def choices(cell: str) -> list[tuple[int, str]] | None:
    """Parse named values, such as `0=Off; 1=On`. A name never has a semicolon or an equals sign."""
    first = re.match(r"-?(?:0[xX][0-9a-fA-F]+|[0-9]+)( ?=| ?:| - )", cell)
    if not first:
        return None
    pair = rf"(?:^|[;,|/ ])(-?(?:0[xX][0-9a-fA-F]{{1,16}}|[0-9]{{1,20}})) ?{first[1].strip()}"
    before, *parts = re.split(pair, cell)
    numbers = [int(text, 16 if "x" in text.lower() else 10) for text in parts[::2]]
    names = [text.replace("=", ":").replace(";", ",").strip(",|/ ") for text in parts[1::2]]
    is_a_list = not before and all(names) and len(set(numbers)) == len(numbers)
    return list(zip(numbers, names, strict=True)) if is_a_list and not value_range(cell) else None


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if re.match(_FORMULA, text) else text


def unescape(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and re.match(_FORMULA, cell[1:]) else cell
