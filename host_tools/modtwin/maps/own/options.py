"""The options for the firmware's `devices.own.make`. With the packed map, they are the device."""

from collections.abc import Callable, Hashable
from importlib.util import decode_source
from math import lcm
from pathlib import Path
from typing import Any

from modtwin.errors import ModtwinError
from modtwin.maps.own import OwnMap
from modtwin.maps.packed_rows import packed_rows
from modtwin.maps.register import ORDERS, Register, by_address, exact

OPTIONS_FORMAT = 2


def firmware_options(device: OwnMap) -> dict[str, Any]:
    """Return the options, as docs/formats.md describes them. A row goes by its packed index."""
    notes = device.notes
    rows = packed_rows(device.rows, notes.unit_id_register)
    carriers = {by_address(row): index for index, row in enumerate(rows) if not row.bits}
    scales = _grouped(rows, lambda row: row.is_scaled and (row.scale, row.offset))
    optional = {
        "choices": _grouped(rows, _choices),
        "orders": [[ORDERS.index(order), at] for order, at in _grouped(rows, lambda r: r.order)],
        "fields": [
            number
            for row in rows
            if row.bits
            for number in (carriers[by_address(row)], row.bits[0], row.width)
        ],
        "write_only": [index for index in carriers.values() if not rows[index].readable],
        "dialect": notes.dialect(),
        "gaps_read_zero": notes.gaps == "zero",
        "one_map": notes.one_map,
        "partial_writes": notes.partial_writes,
        "unit_id_register": notes.unit_id_register,
        "server_id_reply": notes.server_id_data(),
    }
    return {
        "format": OPTIONS_FORMAT,
        "scales": [_scale(scale, offset, at) for (scale, offset), at in scales],
        "order": ORDERS.index(notes.order),
        "server_id": notes.server_id,
        "objects": list(notes.objects(device.path.stem).items()),
        "code": _code(device.path.with_suffix(".py")),
    } | {key: value for key, value in optional.items() if value}


def _grouped(rows: list[Register], key: Callable[[Register], Hashable]) -> list[list[Any]]:
    """Return each distinct key that is not empty, with the rows that have it."""
    groups: dict[Hashable, list[int]] = {}
    for index, row in enumerate(rows):
        if found := key(row):
            groups.setdefault(found, []).append(index)
    return [[found, indexes] for found, indexes in groups.items()]


def _choices(row: Register) -> str:
    return "".join(f";{number}={name}" for number, name in row.choices)


def _scale(scale: float, offset: float, indexes: list[int]) -> list[Any]:
    """Return the scale and the offset as integers over one denominator."""
    over = lcm(exact(scale).denominator, exact(offset).denominator)
    plus = [int(exact(offset) * over)] if offset else []
    return [int(exact(scale) * over), over, indexes, *plus]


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
        raise ModtwinError(f"{path} is not in UTF-8; save it as UTF-8") from None
