"""Modbus RTU framing: silence ends a frame, and a CRC guards it."""

from compat import Bytes, const, ticks_diff
from kernels import copy, crc16
from modbus import BROADCAST
from modbus.dialect import BAD_CHECKSUM, BAD_LENGTH, OVERFLOW
from modbus.serial import IDLE, SerialFramer

MIN_FRAME = const(4)
MAX_FRAME = const(256)
_FIXED_ABOVE_BAUD = const(19200)
_FIXED_CHARACTER_US = const(500)  # which makes the specification's 750 µs and 1.75 ms


class RtuFramer(SerialFramer):
    """Only silence that was seen ends a frame, so a late reader never cuts one in two.

    It can miss a gap, though, as can any reader behind a USB adapter with a long `frame_gap_us`.
    When that may have happened, and the bytes are no frame as a whole, their end may be one. So
    may their start, if it is a broadcast: a master has no reply to wait for after that.
    """

    def __init__(
        self,
        baud: int,
        character_us: int,
        *,
        own_gap_characters: float = 0,
        frame_gap_us: int = 0,
        strict: bool = False,
        paced: bool = True,
        prompt: bool = True,
    ) -> None:
        """`strict` drops a frame with a pause of over 1.5 characters in it. `paced` says that
        bytes take their time to arrive, as on a wire and unlike on a pty; `prompt`, that they
        are read as they arrive."""
        self._byte_us = character_us if paced else 0
        # A device's own gap is the longest pause that it bears, and a byte shows only at its end.
        own_gap_us = int(own_gap_characters * character_us) + self._byte_us
        if baud > _FIXED_ABOVE_BAUD:
            character_us = _FIXED_CHARACTER_US
        else:  # the specification's character has 11 bits, also where the line's has 10
            character_us = max(character_us, (11_000_000 + baud - 1) // baud)
        least_gap_us = (7 * character_us + 1) // 2
        if own_gap_characters and baud <= _FIXED_ABOVE_BAUD:
            least_gap_us, prompt = own_gap_us, prompt and not paced
        self._gap_us = max(least_gap_us, frame_gap_us)
        self._misses_gaps = frame_gap_us > least_gap_us or not (prompt or strict)
        self._pause_us = 3 * character_us // 2 if strict else 0
        self.message = self.frame = bytearray(MAX_FRAME)
        self._last_byte = self._heard = 0
        self._held = b""  # for the next `take`
        self._restart()

    def feed(self, data: Bytes, start: int, end: int, now: int) -> int:
        count = min(end - start, MAX_FRAME)
        if self._filled:
            silence = ticks_diff(now, self._last_byte)
            if silence >= self._gap_us:
                if self._is_frame(0, self._filled):
                    return start  # `take` gets it first
                self._gap_missed = True
            elif self._pause_us and silence - count * self._byte_us > self._pause_us:
                self._broken = BAD_LENGTH
        excess = self._filled + count - MAX_FRAME
        if excess > 0:  # too long for a frame; keep its end
            self._filled -= excess
            copy(self.frame, 0, self.frame, excess, self._filled)
            self._broken = OVERFLOW
        copy(self.frame, self._filled, data, start, count)
        self._filled += count
        self._last_byte = now
        return start + count

    def take(self, now: int) -> int:
        if self._held:
            self.feed(self._held, 0, len(self._held), self._last_byte)
            self._held, self._gap_missed = b"", True
        if not self._filled or ticks_diff(now, self._last_byte) < self._gap_us:
            return 0
        start = 0
        if self._broken or not self._is_frame(0, self._filled):
            start = self._salvage() if self._gap_missed else self._filled
            copy(self.frame, 0, self.frame, start, self._filled - start)
        size = self._filled - start - 2
        self._heard = size + 2
        if size <= 0:
            self._heard = self._filled
            size = self._broken or (BAD_LENGTH if self._filled < MIN_FRAME else BAD_CHECKSUM)
        self._restart()
        return size

    def wait_us(self, now: int) -> int:
        return max(0, self._gap_us - ticks_diff(now, self._last_byte)) if self._filled else IDLE

    def heard(self) -> bytes:
        return bytes(self.frame[: self._heard])

    def seal(self, size: int) -> int:
        return add_crc(self.frame, size)

    def _restart(self) -> None:
        self._filled = 0
        self._broken = 0
        self._gap_missed = self._misses_gaps

    def _is_frame(self, start: int, end: int) -> bool:
        return end - start >= MIN_FRAME and not crc16(self.frame, start, end)

    def _last_frame(self, end: int) -> int:
        """Where, after the first byte, a frame starts that ends here; else 0."""
        for start in range(end - MIN_FRAME, 0, -1):
            if 0 < self.frame[start + 1] < 0x80 and self._is_frame(start, end):
                return start
        return 0

    def _salvage(self) -> int:
        """Where the frame to take starts, or else the end. What follows a broadcast is held."""
        end = self._filled if self.frame[0] == BROADCAST and not self._broken else 0
        while end and not self._is_frame(0, end):
            end = self._last_frame(end)  # backwards: a frame with a 0 behind it checks out too
        if not end:
            return self._last_frame(self._filled) or self._filled
        self._held, self._filled = bytes(self.frame[end : self._filled]), end
        return 0


def add_crc(frame: bytearray, size: int) -> int:
    crc = crc16(frame, 0, size)
    frame[size] = crc & 0xFF
    frame[size + 1] = crc >> 8
    return size + 2
