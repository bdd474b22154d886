"""JSON in the form that the firmware can read."""

import json

from modtwin.core.display import for_json


def to_json(message: object) -> str:
    """Encode a message as JSON, without escaping non-ASCII characters.

    MicroPython does not join the two halves of an escaped surrogate pair. NaN and infinity go as
    text, since JSON has no such numbers.
    """
    text = json.dumps(_finite(message), ensure_ascii=False, default=str)
    return text.encode(errors="replace").decode()


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    return list(map(_finite, value)) if isinstance(value, list | tuple) else for_json(value)
