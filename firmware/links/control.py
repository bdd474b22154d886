"""The control channel's transport: one JSON object on a line, each way."""

import json

from compat import TYPE_CHECKING, Bytes, const
from links.sockets import Connection, Listener

if TYPE_CHECKING:
    from clock import Clock
    from links.commands import Commands
    from loop import Loop
    from ports.interface import ServerSocket, Stream

_MAX_CLIENTS = const(16)
_MAX_LINE = const(4096)
_CHUNK = const(256)


class Conversation:
    """Bytes from one client in, reply lines out."""

    def __init__(self, commands: "Commands") -> None:
        self._commands = commands
        self._text = b""
        self._overlong = False

    def hear(self, data: Bytes) -> None:
        self._text += bytes(data)

    def reply(self) -> bytes | None:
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
                return _line({"ok": False, "error": f"a request has at most {_MAX_LINE} bytes"})
            if line:
                return _line(self._commands.answer(_parse(line)))


class ControlLink(Listener):
    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", commands: "Commands"
    ) -> None:
        super().__init__(loop, clock, server, _MAX_CLIENTS)
        self._commands = commands

    def connect(self, stream: "Stream") -> Connection:
        return _Client(self, stream, self._commands)


class _Client(Connection):
    def __init__(self, listener: Listener, stream: "Stream", commands: "Commands") -> None:
        super().__init__(listener, stream)
        self._conversation = Conversation(commands)
        self._chunk = bytearray(_CHUNK)
        self._greeted = False

    def readable(self) -> None:
        count = self.stream.readinto(self._chunk, _CHUNK)
        if count == 0:
            self.close()
        elif count:
            self._hear(bytes(self._chunk[:count]))

    def drained(self) -> None:
        while self.open and self.unsent is None:
            reply = self._conversation.reply()
            if not reply:
                break
            self.send(reply, len(reply))

    def _hear(self, data: bytes) -> None:
        if not self._greeted and data.strip():
            # A web page can make a browser post JSON lines here, but only behind an HTTP header.
            self._greeted = data.strip().startswith(b"{")
            if not self._greeted:
                reply = _line({"ok": False, "error": "this is the control port: send JSON lines"})
                self.send(reply, len(reply))
                self.close()
        self._conversation.hear(data)
        self.drained()


def _parse(line: bytes) -> object:
    try:
        return json.loads(line.decode())
    except (ValueError, RuntimeError):  # RuntimeError: nested too deep
        return None


def _line(reply: dict[str, object]) -> bytes:
    return json.dumps(reply).encode() + b"\n"
