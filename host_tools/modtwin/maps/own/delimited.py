"""Splits a CSV's text into records."""

import csv
import io
import re
from collections.abc import Iterator

from modtwin.maps.own.report import RowError
from modtwin.maps.register import TABLES

SEPARATORS = ",;\t|"
MAX_CELLS = 16_384  # in a row, as in Excel

Record = tuple[int, list[str]]  # a row's number, and its cells

_MAX_RECORDS = 1_048_576  # with the empty ones, as in Excel
_A_ROW_INSIDE = re.compile(rf"\n.*?[,;\t|] *({'|'.join(TABLES)}) *[,;\t|]", re.IGNORECASE)


def records(text: str, separator: str) -> Iterator[Record]:
    """Yield the records that are not empty."""
    number = 0
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MAX_CELLS:
                raise RowError(f"row {number}", f"a row has at most {MAX_CELLS:,} cells")
            if number > _MAX_RECORDS:
                raise RowError(f"row {number}", f"a file has at most {_MAX_RECORDS:,} rows")
            joined = "".join(cells)
            if "\n" in joined and any(_A_ROW_INSIDE.search(cell[:2000]) for cell in cells):
                problem = 'a cell runs on into the next rows; close its quote (")'
                raise RowError(f"row {number}", problem)
            if joined.strip():
                yield number, [cell.strip() for cell in cells]
    except csv.Error:  # with normalised line ends, only the field size limit causes this
        limit = f"{csv.field_size_limit():,} characters"
        hint = 'shorten it, or close its quote (")'
        raise RowError(f"row {number + 1}", f"a cell has at most {limit}; {hint}") from None
