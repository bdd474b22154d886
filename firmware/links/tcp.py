"""Modbus TCP: a port, and each master's connection to it."""

from compat import TYPE_CHECKING, const
from kernels import answer_read
from links.sockets import Connection, Listener
from modbus import dialect
from modbus.slave import NO_READ_PLAN, Slave, Units
from modbus.tcp import ENDED, TcpFramer

if TYPE_CHECKING:
    from core.clock import Clock
    from core.interface import Stream
    from core.loop import Loop
    from links.interface import Peer, Tap
    from ports.interface import ServerSocket

_READ_REQUEST = const(12)  # bytes
_MAX_READS_IN_A_ROW = const(8)  # from one master, before the others are served
GATEWAY_SLOTS = const(16)
_STOP_READING = const(-2)


class TcpLink(Listener):
    kind = "tcp"
    name = ""
    own_address: "tuple[str, int]"  # set if the port is one device's, and so can go offline

    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", slaves: dict[int, Slave]
    ) -> None:
        """`slaves` are by their unit id. With several, the link acts as their gateway."""
        self.slaves = list(slaves.values())
        unit_id, slave = list(slaves.items())[0]
        alone = len(slaves) == 1
        super().__init__(loop, clock, server, slave.dialect.connections if alone else GATEWAY_SLOTS)
        self.units = Units(slaves, serial=self.kind == "rtu_over_tcp")
        self.data = slave.data
        self._untapped_plan = slave.read_plan(unit_id) if alone else NO_READ_PLAN
        self.attach(None)

    def attach(self, tap: "Tap | None") -> None:
        self.tap = tap
        self.read_plan = NO_READ_PLAN if tap else self._untapped_plan

    def drop_read_plan(self) -> None:
        self._untapped_plan = self.read_plan = NO_READ_PLAN

    def masters(self) -> list[str]:
        return [connection.address for connection in self.connections]

    def make_connection(self, stream: "Stream") -> Connection:
        return TcpConnection(self, stream)

    def on_rejected(self, address: str) -> None:
        if self.tap:
            self.tap.record_rejected(self, address)

    def report_dropped(self, peer: "Peer", reason: int) -> None:
        for slave in self.slaves:
            slave.count_dropped(reason)
        if self.tap:
            self.tap.record_dropped(peer, reason)


class TcpConnection(Connection):
    def __init__(self, link: TcpLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self.link = link
        self.framer = TcpFramer()

    def on_readable(self) -> None:
        """Read and answer requests. Reading again after a reply saves a quick master a poll."""
        framer = self.framer
        reads_left = _MAX_READS_IN_A_ROW
        while reads_left:
            count = self.stream.readinto(framer.space, framer.wanted)
            # Nearly every request is a good read, which one kernel answers at twice the speed.
            if count == _READ_REQUEST and not framer.filled:
                length = answer_read(framer.frame, self.link.read_plan, self.link.data)
                length = length or self._answer(count)
            elif count is None:
                return
            else:
                length = self._answer(count)
            if length < 0 or (length and not self.send(framer.frame, length)):
                return
            reads_left -= 1

    def _answer(self, count: int) -> int:
        """Take `count` more bytes. Return the length of a reply to send, 0, or _STOP_READING."""
        framer = self.framer
        size = framer.received(count)
        if size <= 0:
            return self._handle_no_request(size) if size or framer.dropped else 0
        if self.link.tap:
            return self._answer_through_tap(self.link.tap, size)
        size = self.link.units.slave_for(framer.message).answer(framer.message, size)
        return size and framer.build_frame(size)

    def _answer_through_tap(self, tap: "Tap", size: int) -> int:
        tap.serve(self, size)
        return 0 if self.is_open and self.unsent is None else _STOP_READING

    def _handle_no_request(self, outcome: int) -> int:
        """Deal with a dropped frame, or the end of the stream."""
        if self.framer.dropped:
            self.framer.dropped = False
            reason = dialect.NOT_MODBUS if outcome == ENDED else dialect.OTHER_PROTOCOL
            self.link.report_dropped(self, reason)
            if outcome == ENDED:
                self.close()
        elif outcome == ENDED:
            self.on_end_of_requests(self.link.tap)
            return _STOP_READING
        return 0 if self.is_open and self.unsent is None else _STOP_READING
