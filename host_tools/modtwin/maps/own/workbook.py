"""Reads the records of each sheet of a workbook (xlsx, xls or ods)."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

from modtwin.errors import ModtwinError
from modtwin.maps.own.decoding import normalise
from modtwin.maps.own.delimited import Record

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_MEGABYTES = 64
_MAX_CELLS = 2_000_000  # in all sheets, each from A1 to its last filled row and column
_MAX_CHARACTERS = 16_000_000
_TIMEOUT_S = 20
_ERRORS = {
    "password": "it is a workbook with a password; save it without one",
    "damaged": "it is a workbook that is damaged, or no xlsx, xls or ods; save it again",
    "size": f"a workbook has at most {_MAX_CELLS:,} cells up to its last filled ones, and "
    f"{_MAX_CHARACTERS:,} characters; copy the map to a new one",
}


class Worksheet(NamedTuple):
    name: str
    is_hidden: bool
    records: list[Record]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def worksheets(content: bytes) -> list[Worksheet]:
    if content.startswith(_ZIP):
        _check_unpacked_size(content)
    program = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(program), str(_MAX_CELLS), str(_MAX_CHARACTERS)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise ModtwinError(f"it takes over {_TIMEOUT_S} s to open; save its sheet as CSV") from None
    if b"ModuleNotFoundError" in done.stderr:
        raise ModtwinError("it is a workbook; `pip install python-calamine`, or save it as CSV")
    if done.returncode:
        raise ModtwinError(_ERRORS["size" if b"memory allocation" in done.stderr else "damaged"])
    result = json.loads(done.stdout)
    if "error" in result:
        raise ModtwinError(_ERRORS[result["error"]])
    return [
        Worksheet(sheet["name"], sheet["hidden"], _records(sheet["rows"]))
        for sheet in result["sheets"]
    ]


def _records(rows: list[list[str]]) -> list[Record]:
    return [
        (number, [cell and normalise(cell).strip() for cell in cells])
        for number, cells in enumerate(rows, 1)
        if "".join(cells).strip()
    ]


def _check_unpacked_size(content: bytes) -> None:
    """Check the sizes that the archive states, and that no part is longer than it states."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
            if sum(part.file_size for part in parts) > _MAX_UNPACKED_MEGABYTES << 20:
                raise ModtwinError(
                    f"a workbook unpacks to at most {_MAX_UNPACKED_MEGABYTES} MB; "
                    "copy the map to a new one"
                )
            if archive.testzip():
                raise zipfile.BadZipFile
    except ModtwinError:
        raise
    except Exception:  # zipfile passes on the errors of each decompressor
        raise ModtwinError(_ERRORS["damaged"]) from None
