"""What the firmware needs of a port. Only the type checker reads this file."""

from collections.abc import Callable
from typing import Any, BinaryIO, Protocol

from compat import Bytes
from core.interface import Stream
from core.loop import Loop
from inputs.interface import InputPins


class ServerSocket(Protocol):
    stream: Stream
    peer: str  # HOST:PORT of the client that was accepted last

    def accept(self) -> Stream | None: ...

    def writer(self, client: Stream) -> Callable[[Bytes, int], int | None]:
        """Return the `write` for a client that was just accepted. It never blocks."""


class DatagramSocket(Protocol):
    stream: Stream

    def receive(self) -> tuple[bytes, Any] | None:
        """Return the next datagram and its sender, or None if none is waiting."""

    def send(self, data: bytes, receiver: Any) -> None:
        """Send a datagram, without waiting. One that cannot be sent is lost."""

    def describe(self, sender: Any) -> str:
        """Return a sender as HOST:PORT."""


class SerialLine(Protocol):
    stream: Stream
    is_paced: bool  # its bytes arrive at the baud rate: it is a wire, not a pty
    wakes_per_byte: bool  # its stream wakes the loop for every byte
    age_us: int  # the bytes of the last `receive` had all arrived at least this long before it

    def receive(self, buffer: bytearray) -> int:
        """Read what has arrived, without waiting."""

    def wait_for_byte(self, timeout_us: int) -> None:
        """Return as soon as a byte arrives, or at the timeout. Unused with `wakes_per_byte`."""

    def send(self, frame: Bytes, length: int) -> None:
        """Start to send, without waiting."""


class Counter(Protocol):
    """Hardware that counts an input's closing edges, or an encoder's quarter cycles."""

    def start(self) -> None: ...
    def read(self) -> int:
        """Return the count since the last call."""


class Closeable(Protocol):
    def close(self) -> None: ...


class AddressOwner(Protocol):
    """A device, as a board's network sees it."""

    address: tuple[str, ...] | None  # the IP address, mask and gateway to use; None is DHCP

    def got_address(self, ip_address: str, mask: str, gateway: str) -> None: ...


class Port(InputPins, Protocol):
    """The machine that the firmware runs on."""

    loop: Loop
    save_interval_ms: int  # for totals and logs
    max_frames: int  # that are recorded, and that a fault holds back
    records_per_tick: int  # of a log, that it can encrypt without delaying a reply
    keeps_time: bool  # while the twin is off

    def listen(self, host: str, port: int) -> ServerSocket: ...
    def serial_line(self, settings: dict[str, Any]) -> SerialLine: ...
    def open_map(self, path: str) -> BinaryIO:
        """Open a packed map, for as long as the firmware runs."""

    def warn(self, sentence: str) -> None: ...
    def unix_time(self) -> int: ...
