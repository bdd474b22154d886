"""What the probe asks of a link. Only the type checker reads this file."""

from typing import Protocol

from compat import Buffer
from links.probe import Probe
from modbus.slave import Slave, Units


class Link(Protocol):
    """A serial line or a TCP port that carries Modbus."""

    kind: str  # tcp, rtu, ascii or rtu_over_tcp
    name: str  # the port's number, or the line's path
    slaves: list[Slave]
    units: Units

    def attach(self, probe: Probe | None) -> None:
        """From now on, every frame goes through the probe; or with None, no longer."""

    def masters(self) -> list[str]: ...


class Framer(Protocol):
    @property
    def message(self) -> Buffer: ...
    @property
    def frame(self) -> bytearray: ...
    def seal(self, size: int) -> int: ...
    def heard(self) -> bytes:
        """The last frame, whole or dropped, as it came."""


class Peer(Protocol):
    """Where a request comes from: a serial line, or one connection."""

    @property
    def link(self) -> Link: ...
    @property
    def framer(self) -> Framer: ...

    address: str
    byte_us: int

    def transmit(self, data: bytes) -> None: ...
    def close(self) -> None: ...
