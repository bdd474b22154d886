"""Formats bytes and values, for the tables, the trace, the checks and the panel."""

import math


def hex_bytes(data: bytes, max_bytes: int | None = None) -> str:
    """Format bytes as in 03 00 A0. An ellipsis replaces all after the first `max_bytes`."""
    return _hex(data, 1, max_bytes)


def hex_words(data: bytes, max_bytes: int | None = None) -> str:
    """Format bytes like `hex_bytes`, grouped by register, as in 1170 0001."""
    return _hex(data, 2, max_bytes)


def for_json(value: object) -> object:
    """Return infinity and NaN as text, since JSON cannot represent them."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _hex(data: bytes, group: int, max_bytes: int | None) -> str:
    shown = data[:max_bytes]
    return shown.hex(" ", group).upper() + (" …" if len(shown) < len(data) else "")
