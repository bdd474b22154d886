"""From a CSV's text to its rows: the separator, the header, and what stands above it."""

import csv
import difflib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from modtwin.errors import ModtwinError
from modtwin.maps.own import decoding
from modtwin.maps.own.notes import Notes, as_key
from modtwin.maps.register import TABLES

MAX_ROWS = 10_000

_NEEDED = ("name", "table", "address", "type")
_COLUMNS = (*_NEEDED, "access", "default", "unit", "description", "min", "max", "scale", "role")
_OTHER_NAMES = {
    "data_type": "type",
    "default_value": "default",
    "units": "unit",
    "minimum": "min",
    "maximum": "max",
    "scaling": "scale",
    "scale_factor": "scale",
}
_SEPARATORS = ",;\t|"
_LAST_HEADER_ROW = 100
_A_ROW_INSIDE = re.compile(rf"\n.*?[,;\t|] *({'|'.join(TABLES)}) *[,;\t|]", re.IGNORECASE)


class RowError(ModtwinError):
    """An error in one row. Rows count as in a spreadsheet: from 1, including empty ones."""

    def __init__(self, row: int, problem: object) -> None:
        super().__init__(f"row {row}: {problem}")


@dataclass(frozen=True)
class Sheet:
    notes: Notes
    separator: str
    rows: dict[int, dict[str, str]]  # by their number; each has every one of our columns


def read_sheet(content: bytes) -> Sheet:
    decoded = decoding.decode(content)
    separator, header_row = _find_header(decoded.text)
    if declared := _notes(decoded.text, separator, header_row).encoding:
        decoded = decoding.decode(content, declared)
    records = islice(_records(decoded.text, separator), header_row - 1, None)
    header = next(records, (0, []))[1]
    columns = _columns(header, header_row)
    rows: dict[int, dict[str, str]] = {}
    for number, cells in records:
        if _is_a_register(cells, header, columns):
            if len(rows) == MAX_ROWS:
                raise RowError(number, f"a map has at most {MAX_ROWS:,} registers; leave some out")
            rows[number] = _row(number, cells, len(header), columns)
            _check_letters(number, rows[number], decoded)
    if not rows:
        raise ModtwinError("it has no register; add a row under the header")
    return Sheet(_notes(decoded.text, separator, header_row), separator, rows)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    number = 1
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True):
            if any("\n" in cell and _A_ROW_INSIDE.search(cell[:2000]) for cell in cells):
                raise RowError(number, 'a cell runs on into the next rows; close its quote (")')
            yield number, [cell.strip() for cell in cells]
            number += 1
    except csv.Error:  # with normalised line ends, only the field size limit causes this
        limit = f"{csv.field_size_limit():,} characters"
        hint = 'shorten it, or close its quote (")'
        raise RowError(number, f"a cell has at most {limit}; {hint}") from None


def _find_header(text: str) -> tuple[str, int]:
    """Return the separator and the row number that give the most known columns."""
    best = (1, 0, "")
    first_error = None
    for separator in _SEPARATORS:
        try:
            for number, cells in islice(_records(text, separator), _LAST_HEADER_ROW):
                known = len({_column(cell) for cell in cells} & set(_COLUMNS))
                best = max(best, (known, -number, separator))
        except RowError as error:  # if the header was found before it, it recurs later
            first_error = first_error or error
    if not best[2]:
        raise first_error or ModtwinError(
            f"it has no header in its first {_LAST_HEADER_ROW} rows; "
            f"give it the columns {', '.join(_COLUMNS[:8])}"
        )
    return best[2], -best[1]


def _notes(text: str, separator: str, header_row: int) -> Notes:
    notes = Notes()
    for number, cells in islice(_records(text, separator), header_row - 1):
        try:
            notes = notes.with_line(cells) if any(cells) else notes
        except ModtwinError as error:
            raise RowError(number, error) from None
    return notes


def _column(cell: str) -> str:
    key = as_key(cell.lstrip("#").rstrip(":."))
    return _OTHER_NAMES.get(key, key)


def _columns(header: list[str], row: int) -> dict[str, int]:
    """Return the index of each known column.

    Other columns are ignored, unless one looks like a misspelling of a known one.
    """
    keys = [_column(cell) for cell in header]
    absent = [name for name in _COLUMNS if name not in keys]
    for key, cell in zip(keys, header, strict=True):
        if key in _COLUMNS and keys.count(key) > 1:
            raise RowError(row, f"two columns are called {key}; rename or delete one")
        if key not in _COLUMNS and (near := difflib.get_close_matches(key, absent, 1, 0.8)):
            raise RowError(row, f"unknown column {cell!r}; did you mean {near[0]}?")
    if missing := [name for name in _NEEDED if name in absent]:
        raise RowError(row, f"the header lacks {' and '.join(missing)}; add or rename a column")
    return {key: at for at, key in enumerate(keys) if key in _COLUMNS}


def _is_a_register(cells: list[str], header: list[str], columns: dict[str, int]) -> bool:
    """Tell a register from an empty row, a comment, a repeated header or a one-cell heading."""
    filled = [cell for cell in cells if cell]
    if not filled or cells[0].startswith("#") or cells == header:
        return False
    if len(filled) > 1 or cells.index(filled[0]) == columns["address"] > 0:
        return True
    return sum(filled[0].count(separator) for separator in _SEPARATORS) >= len(_NEEDED) - 1


def _row(number: int, cells: list[str], width: int, columns: dict[str, int]) -> dict[str, str]:
    row = dict.fromkeys(_COLUMNS, "")
    for name, at in columns.items():
        if at < len(cells):  # the spaces inside a string's default are data
            row[name] = cells[at] if name == "default" else " ".join(cells[at].split())
    if any(cells[width:]) or (len(cells) > width and row["unit"].isdigit()):
        raise RowError(
            number,
            f"{row['name'] or 'it'} has more cells than the header; "
            'put quotes (") around a cell that holds the separator',
        )
    return row


def _check_letters(number: int, row: dict[str, str], decoded: decoding.Text) -> None:
    """Refuse a name or a value that depends on a guessed code page. A description may."""
    for column, cell in row.items():
        if cell.isascii():
            continue
        matters = column in ("name", "default") and not decoded.doubtful.isdisjoint(cell)
        if matters or decoded.foreign:
            problem = f"cannot tell the code page of the {column} {cell[:40]!r}"
            raise RowError(number, f"{problem}; {decoding.HINT}")
