"""Modbus TCP: a port, and each master's connection to it."""

from array import array

from compat import TYPE_CHECKING, const
from kernels import answer_read
from links.sockets import Connection, Listener
from modbus import dialect
from modbus.slave import Slave, Units
from modbus.tcp import ENDED, TcpFramer

if TYPE_CHECKING:
    from clock import Clock
    from links.interface import Peer
    from links.probe import Probe
    from loop import Loop
    from ports.interface import ServerSocket, Stream

_READ_REQUEST = const(12)  # bytes
_TURN = const(8)  # reads from one master, before the others get theirs
_GATEWAY_SLOTS = const(16)
_STOP = const(-2)  # read no more for now

_NO_PLAN = array("i", [0] * 6)  # it has no table, so the kernel answers nothing


class TcpLink(Listener):
    kind = "tcp"
    name = ""

    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", slaves: dict[int, Slave]
    ) -> None:
        self.slaves = list(slaves.values())
        unit_id, slave = list(slaves.items())[0]
        alone = len(slaves) == 1
        super().__init__(
            loop, clock, server, slave.dialect.connections if alone else _GATEWAY_SLOTS
        )
        self.units = Units(slaves, serial=self.kind != "tcp")
        self.data = slave.data
        self._plan = slave.read_plan(unit_id) if alone else _NO_PLAN
        self.attach(None)

    def attach(self, probe: "Probe | None") -> None:
        self.probe = probe
        self.plan = _NO_PLAN if probe else self._plan

    def masters(self) -> list[str]:
        return [connection.address for connection in self.connections]

    def connect(self, stream: "Stream") -> Connection:
        return _Master(self, stream)

    def turned_away(self, address: str) -> None:
        if self.probe:
            self.probe.turned_away(self, address)

    def drop(self, peer: "Peer", reason: int) -> None:
        for slave in self.slaves:
            slave.drop(reason)
        if self.probe:
            self.probe.dropped(peer, reason)


class _Master(Connection):
    def __init__(self, link: TcpLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self.link = link
        self.framer = TcpFramer()

    def readable(self) -> None:
        """After a reply we read again at once: with a quick master, that saves a poll."""
        framer = self.framer
        turn = _TURN
        while turn:
            count = self.stream.readinto(framer.space, framer.wanted)
            # Nearly every request is a good read, which one kernel answers at twice the speed.
            if count == _READ_REQUEST and not framer.filled:
                length = answer_read(framer.frame, self.link.plan, self.link.data)
                length = length or self._answer(count)
            elif count is None:
                return
            else:
                length = self._answer(count)
            if length < 0 or (length and not self.send(framer.frame, length)):
                return
            turn -= 1

    def _answer(self, count: int) -> int:
        """The length of the reply that these bytes complete the request for, else 0 or _STOP."""
        framer = self.framer
        size = framer.received(count)
        if size <= 0 or self.link.probe:
            return self._look_closer(size)
        size = self.link.units.addressee(framer.message).answer(framer.message, size)
        return size and framer.seal(size)

    def _look_closer(self, size: int) -> int:
        if size > 0 and self.link.probe:
            self.link.probe.serve(self, size)
        elif self.framer.dropped:
            self.link.drop(self, dialect.NOT_MODBUS if size == ENDED else dialect.OTHER_PROTOCOL)
            self.framer.dropped = False
        if size == ENDED:
            self.close()
        return 0 if self.open and self.unsent is None else _STOP
