"""The control channel's framing: one JSON object on a line, each way."""

import json

from compat import Bytes, const
from world.errors import UsageError

NO_REQUEST = object()
_MAX_LINE = const(4096)


class JsonLines:
    """Cuts one client's bytes into requests."""

    def __init__(self) -> None:
        self._text = b""
        self._overlong = False

    def feed(self, data: Bytes) -> None:
        self._text += bytes(data)

    def next_request(self) -> object:
        """Return the next whole line, parsed, or NO_REQUEST. A bad line gives a UsageError."""
        while True:
            end = self._text.find(b"\n")
            if end < 0:
                if len(self._text) > _MAX_LINE:
                    self._text, self._overlong = b"", True
                return NO_REQUEST
            line, self._text = self._text[:end].strip(), self._text[end + 1 :]
            if self._overlong or end > _MAX_LINE:
                self._overlong = False
                return UsageError(f"a request has at most {_MAX_LINE} bytes")
            if line:
                return _parse(line)


def is_iterator(result: object) -> bool:
    """Return whether a result is an iterator, which is sent as a list."""
    return hasattr(result, "__next__")


def _parse(line: bytes) -> object:
    try:
        return json.loads(line.decode())
    except (ValueError, RuntimeError):  # RuntimeError: nested too deep
        return None
