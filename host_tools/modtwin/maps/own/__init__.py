"""A user's own device: a CSV as a spreadsheet saves it, and perhaps a Python file beside it."""

import os
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from modtwin.errors import ModtwinError
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.rows import read_registers
from modtwin.maps.own.sheet import RowError, read_sheet
from modtwin.maps.register import Register, exact

_MAX_MEGABYTES = 16


@dataclass(frozen=True)
class OwnDevice:
    path: Path
    notes: Notes
    registers: tuple[Register, ...]  # by table and address

    def options(self) -> dict[str, Any]:
        """Return the options for the firmware's `devices.own.make`.

        Together with the packed map, they describe the whole device.
        """
        notes = self.notes
        scales: dict[float, list[int]] = {}
        for index, register in enumerate(self.registers):
            if register.scale != 1:
                scales.setdefault(register.scale, []).append(index)
        return {
            "scales": [[*exact(scale).as_integer_ratio(), at] for scale, at in scales.items()],
            "order": (notes.byte_order == "low") | (notes.word_order == "low") << 1,
            "server_id": notes.server_id,
            "objects": list(notes.objects(self.path.stem).items()),
            "code": _code(self.path.with_suffix(".py")),
        }


def read(path: Path) -> OwnDevice:
    path = Path(os.path.expanduser(path))  # Path's own raises for ~$meter.csv
    try:
        sheet = read_sheet(_content(path))
        return OwnDevice(path.absolute(), sheet.notes, read_registers(sheet))
    except RowError as error:
        raise ModtwinError(f"{path}, {error}") from None
    except ModtwinError as error:
        raise ModtwinError(f"{path}: {error}") from None


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read((_MAX_MEGABYTES << 20) + 1)
    except (OSError, ValueError) as error:  # ValueError: a null in its name
        cause = getattr(error, "strerror", error)
        raise ModtwinError(f"{cause}; give the path of a CSV file") from None
    if len(content) > _MAX_MEGABYTES << 20:
        raise ModtwinError(f"a map's file has at most {_MAX_MEGABYTES} MB; is this the right one?")
    return content


def _code(path: Path) -> list[str] | None:
    """Return the behaviour file's name and source, or None if there is no such file.

    Only the firmware runs it, so `registers`, `read` and `write` never do.
    """
    if not path.is_file():
        return None
    try:
        return [path.name, decode_source(path.read_bytes())]
    except OSError as error:
        raise ModtwinError(f"cannot read {path}: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise ModtwinError(f"{path} is not in UTF-8; save it so") from None
