"""A board's USB serial port, which MicroPython presents as standard input and output."""

import select
import sys

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


class UsbSerial:
    def __init__(self) -> None:
        self.stream: Any = sys.stdin
        self.output = sys.stdout
        self._poller: Any = select.poll()
        self._poller.register(self.stream, select.POLLIN)

    def read(self, max_count: int) -> bytes:
        """Read what has arrived, without waiting."""
        data = b""
        while len(data) < max_count and self._poller.poll(0):
            data += self.stream.buffer.read(1)
        return data
