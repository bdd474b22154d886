"""Writes a map in our own form. Reading it gives the same map, and writing that the same text."""

import csv
import io
import unicodedata
from collections.abc import Iterable

from modtwin.maps.own.cells import escape
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.values import RAW
from modtwin.maps.register import RESERVED, Register, exact, usual_role

_COLUMNS = (
    *("name", "table", "address", "bits", "type", "access", "default", "unit", "min", "max"),
    *("scale", "offset", "order", "role", "choices", "description"),
)
_MAX_WHOLE = 1e50  # above it, a number's digits would be more than a number may have


def as_csv(notes: Notes, entries: Iterable[Register | str]) -> bytes:
    """Return the file's bytes. Its byte-order mark makes Excel open it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([line] for line in notes.lines())
    writer.writerow(_COLUMNS)
    for entry in entries:
        writer.writerow([entry] if isinstance(entry, str) else map(_cells(entry).get, _COLUMNS))
    return text.getvalue().encode("utf-8-sig", "replace")


def _cells(register: Register) -> dict[str, object]:
    found: dict[str, object] = {
        "name": escape(register.name),
        "table": register.table,
        "address": register.address,
        "type": register.type,
        "description": escape(register.description),
    }
    if register.kind == RESERVED:
        return found | {
            "address": _span(register.address, register.address + register.count - 1),
            "default": _raw(register) if register.raw_default else "",
            "order": register.order,
        }
    has_usual_role = register.role == usual_role(register.writable)
    return found | {
        "bits": register.bits and _bits(*register.bits),
        "access": register.access,
        "default": _default(register),
        "unit": escape(register.unit),
        "min": _number(register.minimum),
        "max": _number(register.maximum),
        "scale": _number(register.scale) if register.scale != 1 else "",
        "offset": _number(register.offset or None),
        "order": register.order,
        "role": "" if has_usual_role else register.role or "live",
        "choices": escape("; ".join(f"{number}={name}" for number, name in register.choices)),
    }


def _bits(low: int, high: int) -> str:
    return f"{low}..{high}" if low in (16, 32) else _span(low, high)  # 16 alone looks like a size


def _span(first: int, last: int) -> str:
    return f"{first}..{last}" if last > first else str(first)  # a spreadsheet makes a date of 4-6


def _default(register: Register) -> str:
    if register.raw_default is not None:
        for text in ("NaN", "inf", "-inf", f"0x{register.raw_default:X}"):
            if register.marker(text) == register.raw_default:
                return escape(text)
        return _raw(register)
    if not isinstance(register.default, str):
        return _number(register.default)
    text = register.default
    survives = text.isprintable() and text == unicodedata.normalize("NFC", text.strip())
    return escape(text) if survives else _raw(register)


def _raw(register: Register) -> str:
    return f"{RAW}{register.default_pattern:0{-(-register.width // 4)}X}"


def _number(number: float | None) -> str:
    if number is None:
        return ""
    is_whole = abs(number) < _MAX_WHOLE and number == int(number)
    return str(int(exact(number))) if is_whole else repr(number)
