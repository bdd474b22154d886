"""What the firmware asks of a port. Only the type checker reads this file."""

from collections.abc import Callable, Iterable
from typing import Any, BinaryIO, Protocol

from compat import Buffer, Bytes
from inputs import Signal
from loop import Loop


class Stream(Protocol):
    """A non-blocking MicroPython stream: None means "not now", and a read of 0 its end."""

    def readinto(self, buffer: Buffer, count: int, /) -> int | None: ...
    def write(self, data: Bytes, count: int, /) -> int | None: ...
    def close(self) -> None: ...


class Poller(Protocol):
    def register(self, stream: Stream, event: int, /) -> None: ...
    def modify(self, stream: Stream, event: int, /) -> None: ...
    def unregister(self, stream: Stream, /) -> None: ...
    def ipoll(self, timeout_ms: int, /) -> Iterable[tuple[Stream, int]]: ...


class ServerSocket(Protocol):
    stream: Stream
    peer: str  # HOST:PORT of the client that was accepted last

    def accept(self) -> Stream | None: ...


class SerialLine(Protocol):
    stream: Stream
    paced: bool  # its bytes take their time to arrive: a wire, not a pty
    prompt: bool  # its stream wakes the loop for every byte

    def receive(self, buffer: bytearray) -> int:
        """Read what has arrived, without waiting."""

    def linger(self, microseconds: int) -> None:
        """If it is not prompt: return the moment that a byte arrives, or after this long."""

    def send(self, frame: Bytes, length: int) -> None:
        """Start to send, without waiting."""


class Counter(Protocol):
    """Hardware that counts an input's closing edges, or an encoder's quarter cycles."""

    def start(self) -> None: ...
    def read(self) -> int:
        """How many since the last call."""


class Port(Protocol):
    loop: Loop
    save_interval_ms: int  # for totals and logs
    most_frames: int  # that are recorded, and that a fault holds back
    records_per_tick: int  # of a log, that it can encrypt without holding a reply up
    keeps_time: bool  # while the twin is off

    def listen(self, host: str, port: int) -> ServerSocket: ...
    def serial_line(self, settings: dict[str, Any]) -> SerialLine: ...
    def open_map(self, path: str) -> BinaryIO:
        """For as long as the firmware runs."""

    def warn(self, sentence: str) -> None: ...
    def unix_time(self) -> int: ...
    def refresh_signals(self) -> bool:
        """Bring the signals' levels and edges up to now. Returns whether any has changed."""

    def signals(self, count: int) -> list[Signal]:
        """The first inputs, up to `count`: those that have a pin."""

    def switches(self, count: int) -> tuple[list[Callable[[], int]], int]:
        """For the same inputs, what reads each pin; and the level of a closed one."""
