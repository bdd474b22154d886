"""How links and the tap see each other. Only the type checker reads this file."""

from typing import Any, Protocol

from compat import Buffer
from modbus.slave import Slave, Units


class Link(Protocol):
    """A serial line or a network port that carries Modbus."""

    kind: str  # tcp, udp, tls, rtu, ascii or rtu_over_tcp
    name: str  # the port's number, or the line's path
    slaves: list[Slave]
    units: Units

    def attach(self, tap: "Tap | None") -> None:
        """Send every frame through this tap from now on, or with None through none."""

    def masters(self) -> list[str]:
        """Return the addresses of the connected masters."""


class Framer(Protocol):
    @property
    def message(self) -> Buffer: ...
    @property
    def frame(self) -> bytearray: ...
    def build_frame(self, size: int) -> int:
        """Frame the reply in `message`. Return its length in `frame`."""

    def raw_frame(self) -> bytes:
        """Return the last frame as it was received, whether it was good or dropped."""


class Peer(Protocol):
    """Where a request comes from: a serial line, or one connection."""

    @property
    def link(self) -> Link: ...
    @property
    def framer(self) -> Framer: ...

    address: str
    is_open: bool
    byte_us: int  # how long a byte takes to send; 0 on TCP

    def transmit(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class Tap(Protocol):
    def serve(self, peer: Peer, size: int) -> bool:
        """Answer the request in the peer's framer. Return whether a reply is sent, now or later."""

    def holds_reply_for(self, peer: object) -> bool:
        """Return whether a fault is holding back a reply to this peer."""

    def record(
        self, link: Link, address: str, is_reply: bool, data: bytes, notes: dict[str, Any]
    ) -> None:
        """Record a frame, if traffic is being recorded."""

    def record_dropped(self, peer: Peer, reason: int, is_reply: bool = False) -> None:
        """Record the frame that the peer's framer has dropped, for a reason of `modbus.dialect`."""

    def record_rejected(self, link: Link, address: str) -> None:
        """Record a client that found no free connection slot."""
