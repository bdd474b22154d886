"""JSON in the form that the firmware can read."""

import json

from modtwin.errors import ModtwinError


def to_json(message: object) -> str:
    """Encode a message as JSON, without escaping non-ASCII characters.

    MicroPython does not join the two halves of an escaped surrogate pair.
    """
    try:
        text = json.dumps(message, ensure_ascii=False, allow_nan=False, default=str)
    except ValueError:
        raise ModtwinError("a value must be a finite number") from None
    return text.encode(errors="replace").decode()
