"""The control channel on a TCP port, which only a PC has."""

import json

from compat import TYPE_CHECKING, const
from control.json_lines import NO_REQUEST, JsonLines, is_iterator
from links.sockets import Connection, Listener

if TYPE_CHECKING:
    from control.interface import Answer
    from core.clock import Clock
    from core.interface import Stream
    from core.loop import Loop
    from ports.interface import ServerSocket

_MAX_CLIENTS = const(16)
_CHUNK = const(256)


class ControlListener(Listener):
    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", answer: "Answer"
    ) -> None:
        super().__init__(loop, clock, server, _MAX_CLIENTS)
        self._answer = answer

    def make_connection(self, stream: "Stream") -> Connection:
        return _ControlConnection(self, stream, self._answer)


class _ControlConnection(Connection):
    def __init__(self, listener: Listener, stream: "Stream", answer: "Answer") -> None:
        super().__init__(listener, stream)
        self._lines, self._answer = JsonLines(), answer
        self._chunk = bytearray(_CHUNK)
        self._speaks_json = False

    def on_readable(self) -> None:
        count = self.stream.readinto(self._chunk, _CHUNK)
        if count == 0:
            self.close()
        elif count:
            self._receive(bytes(self._chunk[:count]))

    def serve_buffered(self) -> None:
        while self.is_open and self.unsent is None:
            request = self._lines.next_request()
            if request is NO_REQUEST:
                break
            self._send_reply(self._answer(request))

    def _send_reply(self, reply: dict[str, object]) -> None:
        if is_iterator(reply.get("result")):
            reply["result"] = list(reply["result"])  # type: ignore[call-overload]
        line = json.dumps(reply).encode() + b"\n"
        self.send(line, len(line))

    def _receive(self, data: bytes) -> None:
        if not self._speaks_json and data.strip():
            # A web page can make a browser post JSON lines here, but only behind an HTTP header.
            self._speaks_json = data.strip().startswith(b"{")
            if not self._speaks_json:
                error = "this is the control port: send JSON lines"
                self._send_reply({"ok": False, "error": error})
                self.close()
        self._lines.feed(data)
        self.serve_buffered()
