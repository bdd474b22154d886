"""A listening socket and its clients, none of which can hold up another."""

from compat import TYPE_CHECKING, Bytes, const
from loop import READABLE, WRITABLE

if TYPE_CHECKING:
    from clock import Clock
    from loop import Loop
    from ports.interface import ServerSocket, Stream

_SILENT_SECONDS = const(60)  # after which a client gives its slot up to a new one


class Connection:
    """One client. While it leaves a reply unread, we read nothing more from it."""

    byte_us = 0

    def __init__(self, listener: "Listener", stream: "Stream") -> None:
        self.address = listener.server.peer
        self.stream = stream
        self.clock = listener.clock
        self.heard = self.clock.seconds  # when it last asked for something that we answered
        self.open = True
        self.unsent: Bytes | None = None
        self._listener = listener
        listener.loop.watch(stream, self.readable, self.close)

    def readable(self) -> None:
        raise NotImplementedError

    def drained(self) -> None:
        """The client has taken a reply that had to wait."""

    def send(self, data: Bytes, length: int) -> bool:
        """False if some of it has to wait. Then `data` must stay as it is until `drained`."""
        self.heard = self.clock.seconds
        sent = self.stream.write(data, length)
        if sent == length:
            return True
        self._hold_back(data, sent or 0, length)
        return False

    def transmit(self, data: bytes) -> None:
        """Like `send`, at any time and in any state."""
        if self.unsent is not None:
            self.unsent = bytes(self.unsent) + data
        elif self.open:
            try:
                self.send(data, len(data))
            except OSError:
                self.close()

    def close(self) -> None:
        if self.open:
            self.open = False
            self._listener.connections.remove(self)
            self._listener.loop.close(self.stream)

    def _hold_back(self, data: Bytes, start: int, end: int) -> None:
        self.unsent = memoryview(data)[start:end]
        self._listener.loop.wait_for(self.stream, WRITABLE, self._writable)

    def _writable(self) -> None:
        rest, self.unsent = self.unsent or b"", None
        if self.send(rest, len(rest)):
            self._listener.loop.wait_for(self.stream, READABLE, self.readable)
            self.drained()


class Listener:
    """Serves up to `slots` clients. One more is closed at once, unless one has long been silent."""

    def __init__(self, loop: "Loop", clock: "Clock", server: "ServerSocket", slots: int) -> None:
        self.loop = loop
        self.clock = clock
        self.connections: list[Connection] = []
        self.server = server
        self._slots = slots
        self._deferred = False
        loop.watch(server.stream, self._accept)

    def connect(self, stream: "Stream") -> Connection:
        raise NotImplementedError

    def turned_away(self, address: str) -> None:
        """A client found no slot."""

    def drop_all(self) -> None:
        while self.connections:
            self.connections[0].close()

    def _accept(self) -> None:
        # A client that reconnects may have its new socket seen before the end of its old one.
        # So when all slots are taken, the others get one round of the loop first.
        self._deferred = len(self.connections) >= self._slots and not self._deferred
        if self._deferred:
            return
        stream = self.server.accept()
        if not stream:
            return
        if len(self.connections) >= self._slots:
            quietest = min(self.connections, key=lambda connection: connection.heard)
            if self.clock.seconds - quietest.heard < _SILENT_SECONDS:
                stream.close()
                self.turned_away(self.server.peer)
                return
            quietest.close()
        self.connections.append(self.connect(stream))
