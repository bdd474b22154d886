"""The control channel's framing: one JSON object on a line, each way."""

import json

from compat import TYPE_CHECKING, Bytes, const

if TYPE_CHECKING:
    from control.interface import Answer

_MAX_LINE = const(4096)


class JsonLines:
    """Cuts one client's bytes into requests, and has them answered."""

    def __init__(self, answer: "Answer") -> None:
        self._answer = answer
        self._text = b""
        self._overlong = False

    def feed(self, data: Bytes) -> None:
        self._text += bytes(data)

    def next_reply(self) -> dict[str, object] | None:
        """Answer the next whole line, if there is one."""
        while True:
            end = self._text.find(b"\n")
            if end < 0:
                if len(self._text) > _MAX_LINE:
                    self._text, self._overlong = b"", True
                return None
            line, self._text = self._text[:end].strip(), self._text[end + 1 :]
            if self._overlong or end > _MAX_LINE:
                self._overlong = False
                return {"ok": False, "error": f"a request has at most {_MAX_LINE} bytes"}
            if line:
                return self._answer(_parse(line))


def is_iterator(result: object) -> bool:
    """Return whether a result is an iterator, which is sent as a list."""
    return hasattr(result, "__next__")


def _parse(line: bytes) -> object:
    try:
        return json.loads(line.decode())
    except (ValueError, RuntimeError):  # RuntimeError: nested too deep
        return None
