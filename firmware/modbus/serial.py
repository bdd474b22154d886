"""What RTU and ASCII share: the framers' base class, the character time, and echo removal."""

from compat import Buffer, Bytes, const, ticks_add, ticks_diff
from kernels import copy

IDLE = -1
MAX_NOISE = 8  # the bytes that a fault may put before a reply

_ECHO_GRACE_US = const(100_000)  # for a USB adapter to hand the echo over


def character_us(baud: int, line_format: str) -> int:
    """Return how long a character of a format such as 8N1 takes, rounded up."""
    bits = 1 + int(line_format[0]) + (line_format[1] != "N") + int(line_format[2])
    return (bits * 1_000_000 + baud - 1) // baud


class SerialFramer:
    """Finds requests in the bytes of a line, and frames replies. Times are `ticks_us` values."""

    message: Buffer
    frame: bytearray

    def feed(self, data: Bytes, start: int, end: int, now: int) -> int:
        """Take bytes that had arrived by `now`. Return how far it got; call `take` before more."""
        raise NotImplementedError

    def take(self, now: int) -> int:
        """Return the size of a whole request in `message`, or why one was dropped, or else 0.

        All bytes that had arrived by `now` must have been fed. Call it until it returns 0.
        """
        raise NotImplementedError

    def raw_frame(self) -> bytes:
        """Return the frame that `take` last reported, as it was received."""
        raise NotImplementedError

    def wait_us(self, now: int) -> int:
        """Return the time until silence ends the current frame, or IDLE if there is none."""
        raise NotImplementedError

    def build_frame(self, size: int) -> int:
        """Frame the reply in `message`. Return its length in `frame`."""
        raise NotImplementedError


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
