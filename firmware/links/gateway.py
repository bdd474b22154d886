"""Makes a TCP port act like a gateway to a serial line."""

from compat import TYPE_CHECKING, const
from links.tcp import GATEWAY_SLOTS
from modbus import BROADCAST
from modbus.slave import Units

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Link, Peer, Tap
    from links.tcp import TcpLink
    from modbus.slave import Slave

_NO_RESPONSE = const(0x0B)  # the exception "gateway target device failed to respond"


class Gateway:
    """Answers for a unit that is missing or silent, and takes unit 0 as a broadcast.

    It stands between the link and the tap: to the link it is a tap, and to the tap a link.
    """

    def __init__(self, link: "TcpLink", slaves: "dict[int, Slave]") -> None:
        self.kind, self.name, self.slaves = link.kind, link.name, link.slaves
        self.masters, self.drop_read_plan = link.masters, link.drop_read_plan
        self._link = link
        self._tap: Tap | None = None
        self.units = Units(slaves, serial=True)
        link.slots = GATEWAY_SLOTS
        link.attach(self)

    # As a link

    @property
    def units(self) -> Units:
        return self._link.units

    @units.setter
    def units(self, units: Units) -> None:
        self._link.units = units

    def attach(self, tap: "Tap | None") -> None:
        self._tap = tap

    # As a tap

    def serve(self, peer: "Peer", size: int) -> bool:
        message = peer.framer.message
        unit_id, function = message[0], message[1]
        if self._tap.serve(peer, size) if self._tap else self._pass_on(peer, size):
            return True
        if unit_id == BROADCAST or function & 0x80 or not peer.is_open:
            return False
        message[1], message[2] = function | 0x80, _NO_RESPONSE
        self.record(peer.link, peer.address, True, _send(peer, 3), {"why": "gateway"})
        return True

    def holds_reply_for(self, peer: object) -> bool:
        return bool(self._tap and self._tap.holds_reply_for(peer))

    def record(
        self, link: "Link", address: str, is_reply: bool, data: bytes, notes: "dict[str, Any]"
    ) -> None:
        if self._tap:
            self._tap.record(link, address, is_reply, data, notes)

    def record_dropped(self, peer: "Peer", reason: int, is_reply: bool = False) -> None:
        if self._tap:
            self._tap.record_dropped(peer, reason, is_reply)

    def record_rejected(self, link: "Link", address: str) -> None:
        if self._tap:
            self._tap.record_rejected(link, address)

    def _pass_on(self, peer: "Peer", size: int) -> bool:
        message = peer.framer.message
        size = self.units.slave_for(message).answer(message, size)
        return bool(size and _send(peer, size))


def _send(peer: "Peer", size: int) -> bytes:
    """Send the reply that is in the peer's framer, and return its frame."""
    frame = bytes(peer.framer.frame[: peer.framer.build_frame(size)])
    peer.transmit(frame)
    return frame
