"""A listening socket and its connections, none of which can block another."""

from compat import TYPE_CHECKING, Bytes, const
from core.loop import READABLE, WRITABLE

if TYPE_CHECKING:
    from core.clock import Clock
    from core.interface import Stream
    from core.loop import Loop
    from links.interface import Tap
    from ports.interface import ServerSocket

_IDLE_SECONDS = const(60)  # after which a client loses its slot to a new one


class Connection:
    """One client. While it leaves a reply unread, nothing more is read from it."""

    byte_us = 0

    def __init__(self, listener: "Listener", stream: "Stream") -> None:
        self.address = listener.server.peer
        self.stream = stream
        self.clock = listener.clock
        self.last_reply_s = self.clock.seconds
        self.is_open = True
        self.unsent: Bytes | None = None
        self._listener = listener
        self._write = listener.server.writer(stream)
        listener.loop.watch(stream, self.on_readable, self.close)

    def on_readable(self) -> None:
        raise NotImplementedError

    def serve_buffered(self) -> None:
        """Answer the requests that were read already. Called once a blocked reply has been sent."""

    def send(self, data: Bytes, length: int) -> bool:
        """Send a reply, and return whether all of it went.

        If not, the rest is sent later, and `data` must stay unchanged until `serve_buffered`.
        """
        self.last_reply_s = self.clock.seconds
        sent = self._write(data, length)
        if sent == length:
            return True
        self._send_later(data, sent or 0, length)
        return False

    def transmit(self, data: bytes) -> None:
        """Send bytes in any state: behind a blocked reply, or not at all if the client has gone."""
        if self.unsent is not None:
            self.unsent = bytes(self.unsent) + data
        elif self.is_open:
            try:
                self.send(data, len(data))
            except OSError:
                self.close()

    def on_end_of_requests(self, tap: "Tap | None") -> None:
        """Close, unless a delayed reply is due: the client may have shut only its sending side."""
        if tap and tap.holds_reply_for(self):
            self.last_reply_s = -_IDLE_SECONDS  # more likely it has gone, so its slot is on offer
            self._listener.loop.suspend(self.stream)
        else:
            self.close()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._listener.connections.remove(self)
            self._listener.loop.close(self.stream)

    def _send_later(self, data: Bytes, start: int, end: int) -> None:
        self.unsent = memoryview(data)[start:end]
        self._listener.loop.wait_for(self.stream, WRITABLE, self._on_writable)

    def _on_writable(self) -> None:
        rest, self.unsent = self.unsent or b"", None
        if self.send(rest, len(rest)):
            self._listener.loop.wait_for(self.stream, READABLE, self.on_readable)
            self.serve_buffered()


class Listener:
    """Serves up to `slots` clients. One more is closed at once, unless another has long idled."""

    def __init__(self, loop: "Loop", clock: "Clock", server: "ServerSocket", slots: int) -> None:
        self.loop = loop
        self.clock = clock
        self.connections: list[Connection] = []
        self.server = server
        self.slots = slots
        self._deferred = False
        loop.watch(server.stream, self.accept_client)

    def make_connection(self, stream: "Stream") -> Connection:
        raise NotImplementedError

    def on_rejected(self, address: str) -> None:
        """React to a client that found no free slot."""

    def close_connections(self) -> None:
        while self.connections:
            self.connections[0].close()

    def accept_client(self) -> None:
        # A client that reconnects may have its new socket seen before the end of its old one.
        # So when all slots are taken, the others get one round of the loop first.
        self._deferred = len(self.connections) >= self.slots and not self._deferred
        if self._deferred:
            return
        stream = self.server.accept()
        if not stream:
            return
        if len(self.connections) >= self.slots:
            idlest = min(self.connections, key=lambda connection: connection.last_reply_s)
            if self.clock.seconds - idlest.last_reply_s < _IDLE_SECONDS:
                stream.close()
                self.on_rejected(self.server.peer)
                return
            idlest.close()
        self.connections.append(self.make_connection(stream))
