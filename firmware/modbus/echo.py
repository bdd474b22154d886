"""Removes our own reply from what a two-wire line receives."""

from compat import Bytes, const, ticks_add, ticks_diff
from kernels import copy
from modbus.serial import MAX_NOISE

_ECHO_GRACE_US = const(100_000)  # for a USB adapter to hand the echo over


class Echo:
    """Recognises our own reply, on a two-wire line whose receiver stays on."""

    def __init__(self, capacity: int, byte_us: int) -> None:
        self.sent = bytearray(capacity + MAX_NOISE)
        self.false_start = 0  # after `skip`: so many bytes looked like echo, but began a request
        self._byte_us = byte_us
        self._length = self._matched = self._until = 0

    def expect(self, frame: Bytes, length: int, now: int) -> None:
        copy(self.sent, 0, frame, 0, length)
        self._length = length
        self._matched = 0
        self._until = ticks_add(now, length * self._byte_us + _ECHO_GRACE_US)

    def skip(self, data: Bytes, end: int, now: int) -> int:
        """Return how many of the bytes just read are echo. The first that differs ends it."""
        if not 0 <= ticks_diff(self._until, now) <= self._length * self._byte_us + _ECHO_GRACE_US:
            self._length = 0
        count = self.false_start = 0
        while count < end and self._matched < self._length:
            if data[count] != self.sent[self._matched]:
                self._length, self.false_start = 0, self._matched
                break
            count += 1
            self._matched += 1
        return count
