"""A program that reads a workbook from standard input, and prints its sheets as JSON.

It runs in a process of its own. The library holds a sheet as a full rectangle, so that one far cell
can ask for gigabytes, and it ends the process when an allocation fails.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

_MAX_HEAP_BYTES = 768 << 20


class _TooLarge(Exception):
    pass


def main(max_cells: int, max_characters: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_HEAP_BYTES, _MAX_HEAP_BYTES))
    result: dict[str, Any]
    try:
        result = {"sheets": _sheets(sys.stdin.buffer.read(), max_cells, max_characters)}
    except PasswordError:
        result = {"error": "password"}
    except (_TooLarge, MemoryError):
        result = {"error": "size"}
    except BaseException as error:  # a panic in the library is no Exception
        result = {"error": "size" if "limit exceeded" in str(error) else "damaged"}
    sys.stdout.buffer.write(json.dumps(result).encode())


def _sheets(content: bytes, cells_left: int, characters_left: int) -> list[dict[str, Any]]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells_left -= (last_row + 1) * (last_column + 1)
        if cells_left < 0:
            raise _TooLarge
        rows = _rows(sheet)
        characters_left -= sum(len(cell) for row in rows for cell in row)
        if characters_left < 0:
            raise _TooLarge
        is_hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "hidden": is_hidden, "rows": rows})
    return sheets


def _rows(sheet: CalamineSheet) -> list[list[str]]:
    """Return the cells as text. A cell that is merged over several rows stands in each."""
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.15g}"
    could_be_thousands = text[-4:-3] == "." and text[-3:].isdigit() and abs(cell) >= 1
    return text + "0" if could_be_thousands else text


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
