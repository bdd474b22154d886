"""A board's USB serial port, which MicroPython presents as standard input and output."""

import select
import sys

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


class UsbSerial:
    def __init__(self) -> None:
        self.stream: Any = sys.stdin
        self._output: Any = sys.stdout.buffer
        self._poller: Any = select.poll()
        self._poller.register(self.stream, select.POLLIN)

    def read(self, max_count: int) -> bytes:
        """Read what has arrived, without waiting."""
        data = b""
        while len(data) < max_count and self._poller.poll(0):
            data += self.stream.buffer.read(1)
        return data

    def write(self, data: bytes, start: int) -> int:
        """Send some of the bytes from `start` on, and return how many."""
        count = min(len(data) - start, self.room())
        self._output.write(data, start, count)
        return count

    def room(self) -> int:
        """Return how many bytes to write at once.

        Native USB takes them all, but each write waits 500 ms for a host that has stopped reading.
        """
        return 1 << 16
