"""The control channel on a TCP port, which only a PC has."""

import json

from compat import TYPE_CHECKING, const
from links.control import Conversation
from links.sockets import Connection, Listener

if TYPE_CHECKING:
    from clock import Clock
    from links.commands import Commands
    from loop import Loop
    from ports.interface import ServerSocket, Stream

_MAX_CLIENTS = const(16)
_CHUNK = const(256)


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
        self._conversation = Conversation(commands.answer)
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
            self._say(reply)

    def _say(self, reply: dict[str, object]) -> None:
        line = json.dumps(reply).encode() + b"\n"
        self.send(line, len(line))

    def _hear(self, data: bytes) -> None:
        if not self._greeted and data.strip():
            # A web page can make a browser post JSON lines here, but only behind an HTTP header.
            self._greeted = data.strip().startswith(b"{")
            if not self._greeted:
                self._say({"ok": False, "error": "this is the control port: send JSON lines"})
                self.close()
        self._conversation.hear(data)
        self.drained()
