"""Modbus UDP: a port on which each datagram is a request, and its reply goes to the sender."""

from compat import TYPE_CHECKING, const
from modbus.slave import Units
from modbus.udp import UdpFramer

if TYPE_CHECKING:
    from core.loop import Loop
    from links.interface import Tap
    from modbus.slave import Slave
    from ports.interface import DatagramSocket

_MAX_IN_A_ROW = const(8)  # datagrams, before the other links are served


class UdpLink:
    kind = "udp"

    def __init__(
        self, loop: "Loop", socket: "DatagramSocket", name: str, slaves: "dict[int, Slave]"
    ) -> None:
        self.name, self.socket = name, socket
        self.slaves = list(slaves.values())
        self.units = Units(slaves, serial=False)
        self.framer = UdpFramer()
        self._tap: Tap | None = None
        loop.watch(socket.stream, self._on_readable)

    def attach(self, tap: "Tap | None") -> None:
        self._tap = tap

    def masters(self) -> list[str]:
        return []  # UDP has no connections

    def _on_readable(self) -> None:
        for _ in range(_MAX_IN_A_ROW):
            received = self.socket.receive()
            if not received:
                return
            self._serve(self.framer.take(received[0]), received[1])

    def _serve(self, size: int, sender: object) -> None:
        framer = self.framer
        if size < 0:
            for slave in self.slaves:
                slave.count_dropped(size)
            if self._tap:
                self._tap.record_dropped(_Sender(self, sender), size)
        elif self._tap:
            self._tap.serve(_Sender(self, sender), size)
        else:
            size = self.units.slave_for(framer.message).answer(framer.message, size)
            if size:
                self.socket.send(bytes(framer.frame[: framer.build_frame(size)]), sender)


class _Sender:
    """The master that has sent one datagram, as the tap sees it."""

    is_open = True
    byte_us = 0

    def __init__(self, link: UdpLink, sender: object) -> None:
        self.link, self.framer, self._sender = link, link.framer, sender
        self.address = link.socket.describe(sender)

    def transmit(self, data: bytes) -> None:
        self.link.socket.send(data, self._sender)

    def close(self) -> None:
        """Do nothing: there is no connection to close."""
