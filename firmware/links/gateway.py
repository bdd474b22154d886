"""RTU frames on a TCP connection, as a serial gateway passes them on."""

from compat import TYPE_CHECKING, const, ticks_ms
from links.sockets import Connection
from links.tcp import TcpLink
from modbus.rtu_stream import RtuStream

if TYPE_CHECKING:
    from clock import Clock
    from loop import Loop
    from modbus.slave import Slave
    from ports.interface import ServerSocket, Stream

_CHUNK = const(256)


class GatewayLink(TcpLink):
    kind = "rtu_over_tcp"

    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", slaves: "dict[int, Slave]"
    ) -> None:
        super().__init__(loop, clock, server, slaves)
        loop.chores.append(self._expire)

    def connect(self, stream: "Stream") -> Connection:
        return _Master(self, stream)

    def _expire(self) -> None:
        """Half a frame is given up without waiting for the next."""
        for connection in self.connections:
            connection.drained()


class _Master(Connection):
    def __init__(self, link: GatewayLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self.link = link
        self.framer = RtuStream()
        self._chunk = bytearray(_CHUNK)

    def readable(self) -> None:
        count = self.stream.readinto(self._chunk, _CHUNK)
        if count == 0:
            self.close()
        elif count:
            self.framer.feed(self._chunk[:count], ticks_ms())
            self.drained()

    def drained(self) -> None:
        link, framer = self.link, self.framer
        while self.open and self.unsent is None:
            size = framer.take(ticks_ms())
            if not size:
                return
            if size < 0:
                link.drop(self, size)
            elif link.probe:
                link.probe.serve(self, size)
            else:
                size = link.units.addressee(framer.message).answer(framer.message, size)
                if size:
                    self.transmit(bytes(framer.frame[: framer.seal(size)]))
