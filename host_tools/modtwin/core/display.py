"""Bytes and values, as the tables, the trace, the checks and the panel all show them."""

import math


def hex_bytes(data: bytes, most: int | None = None) -> str:
    """As in 03 00 A0. What follows the first `most` bytes becomes an ellipsis."""
    return _hex(data, 1, most)


def hex_words(data: bytes, most: int | None = None) -> str:
    """Likewise, register by register, as in 1170 0001."""
    return _hex(data, 2, most)


def for_json(value: object) -> object:
    """JSON has no word for infinity or NaN."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _hex(data: bytes, group: int, most: int | None) -> str:
    shown = data[:most]
    return shown.hex(" ", group).upper() + (" …" if len(shown) < len(data) else "")
