"""The control channel's framing: one JSON object on a line, each way."""

import json

from compat import TYPE_CHECKING, Bytes, const

if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_LINE = const(4096)


class Conversation:
    """Bytes from one client in, replies out."""

    def __init__(self, answer: "Callable[[object], dict[str, object]]") -> None:
        self._answer = answer
        self._text = b""
        self._overlong = False

    def hear(self, data: Bytes) -> None:
        self._text += bytes(data)

    def reply(self) -> dict[str, object] | None:
        """The reply to the next whole line, if there is one."""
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


def _parse(line: bytes) -> object:
    try:
        return json.loads(line.decode())
    except (ValueError, RuntimeError):  # RuntimeError: nested too deep
        return None
