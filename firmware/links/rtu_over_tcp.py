"""RTU frames on a TCP connection, as a serial gateway passes them on."""

from compat import TYPE_CHECKING, const, ticks_ms
from links.sockets import Connection
from links.tcp import TcpLink
from modbus.rtu_stream import RtuStream

if TYPE_CHECKING:
    from core.clock import Clock
    from core.interface import Stream
    from core.loop import Loop
    from modbus.slave import Slave
    from ports.interface import ServerSocket

_CHUNK = const(256)


class RtuOverTcpLink(TcpLink):
    kind = "rtu_over_tcp"

    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", slaves: "dict[int, Slave]"
    ) -> None:
        super().__init__(loop, clock, server, slaves)
        loop.tasks.append(self._expire)

    def make_connection(self, stream: "Stream") -> Connection:
        return _RtuConnection(self, stream)

    def _expire(self) -> None:
        """Drop incomplete frames that have timed out, without waiting for more bytes."""
        for connection in self.connections:
            connection.serve_buffered()


class _RtuConnection(Connection):
    def __init__(self, link: RtuOverTcpLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self.link = link
        self.framer = RtuStream()
        self._chunk = bytearray(_CHUNK)

    def on_readable(self) -> None:
        count = self.stream.readinto(self._chunk, _CHUNK)
        if count == 0:
            self.on_end_of_requests(self.link.tap)
        elif count:
            self.framer.feed(self._chunk[:count], ticks_ms())
            self.serve_buffered()

    def serve_buffered(self) -> None:
        link, framer = self.link, self.framer
        while self.is_open and self.unsent is None:
            size = framer.take(ticks_ms())
            if not size:
                return
            if size < 0:
                link.report_dropped(self, size)
            elif link.tap:
                link.tap.serve(self, size)
            else:
                size = link.units.slave_for(framer.message).answer(framer.message, size)
                if size:
                    self.transmit(bytes(framer.frame[: framer.build_frame(size)]))
