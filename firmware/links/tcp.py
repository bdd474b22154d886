"""Modbus TCP: a port, and each master's connection to it."""

from compat import TYPE_CHECKING, const
from kernels import answer_read
from links.sockets import Connection, Listener
from modbus.slave import Slave, by_unit_id
from modbus.tcp import ENDED, TcpFramer

if TYPE_CHECKING:
    from clock import Clock
    from loop import Loop
    from ports.interface import ServerSocket, Stream

_READ_REQUEST = const(12)  # bytes
_TURN = const(8)  # reads from one master, before the others get theirs


class TcpLink(Listener):
    def __init__(
        self, loop: "Loop", clock: "Clock", server: "ServerSocket", unit_id: int, slave: Slave
    ) -> None:
        super().__init__(loop, clock, server, slave.dialect.connections)
        self.units = by_unit_id({unit_id: slave}, serial=False)
        self.plan = slave.read_plan(unit_id)
        self.data = slave.data

    def connect(self, stream: "Stream") -> Connection:
        return _Master(self, stream)


class _Master(Connection):
    def __init__(self, link: TcpLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self._framer = TcpFramer()
        self._units, self._plan, self._data = link.units, link.plan, link.data

    def readable(self) -> None:
        """After a reply we read again at once: with a quick master, that saves a poll."""
        framer = self._framer
        turn = _TURN
        while turn:
            count = self.stream.readinto(framer.space, framer.wanted)
            # Nearly every request is a good read, which one kernel answers at twice the speed.
            if count == _READ_REQUEST and not framer.filled:
                length = answer_read(framer.frame, self._plan, self._data) or self._answer(count)
            elif count is None:
                return
            else:
                length = self._answer(count)
            if length == ENDED:
                self.close()
                return
            if length and not self.send(framer.frame, length):
                return
            turn -= 1

    def _answer(self, count: int) -> int:
        """The length of the reply that these bytes complete the request for, else 0 or ENDED."""
        framer = self._framer
        size = framer.received(count)
        if size > 0:
            size = self._units[framer.message[0]].answer(framer.message, size)
        return framer.seal(size) if size > 0 else size
