"""Modbus RTU framing: silence ends a frame, and a CRC checks it."""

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
    """Cuts frames at gaps. Only a gap that was observed counts, so a late read splits no frame.

    A late read can miss a gap, though, and so can a long `frame_gap_us` behind a USB adapter. If
    that may have happened and the CRC is wrong, the framer looks for a good frame at the end of
    the bytes. It also looks for a broadcast at their start, since no reply follows that.
    """

    def __init__(
        self,
        baud: int,
        character_us: int,
        *,
        device_gap_characters: float = 0,
        frame_gap_us: int = 0,
        strict: bool = False,
        is_paced: bool = True,
        is_read_at_once: bool = True,
    ) -> None:
        """Set the frame gap from the baud rate.

        Args:
            device_gap_characters: The device's frame gap, if it is not the specification's.
            frame_gap_us: A longer gap that the user asks for.
            strict: Drop a frame with a pause of over 1.5 characters in it.
            is_paced: Bytes arrive at the baud rate, as on a wire and unlike on a pty.
            is_read_at_once: Each byte is fed as it arrives.
        """
        self._byte_us = character_us if is_paced else 0
        # A device's gap is the longest pause that it accepts, and a byte is seen only at its end.
        device_gap_us = int(device_gap_characters * character_us) + self._byte_us
        if baud > _FIXED_ABOVE_BAUD:
            character_us = _FIXED_CHARACTER_US
        else:  # the specification's character has 11 bits, also where the line's has 10
            character_us = max(character_us, (11_000_000 + baud - 1) // baud)
        min_gap_us = (7 * character_us + 1) // 2
        if device_gap_characters and baud <= _FIXED_ABOVE_BAUD:
            min_gap_us, is_read_at_once = device_gap_us, is_read_at_once and not is_paced
        self._gap_us = max(min_gap_us, frame_gap_us)
        self._may_miss_gaps = frame_gap_us > min_gap_us or not (is_read_at_once or strict)
        self._max_pause_us = 3 * character_us // 2 if strict else 0
        self.message = self.frame = bytearray(MAX_FRAME)
        self._last_byte = self._raw_length = 0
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
            elif self._max_pause_us and silence - count * self._byte_us > self._max_pause_us:
                self._error = BAD_LENGTH
        excess = self._filled + count - MAX_FRAME
        if excess > 0:  # too long for a frame; keep its end
            self._filled -= excess
            copy(self.frame, 0, self.frame, excess, self._filled)
            self._error = OVERFLOW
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
        if self._error or not self._is_frame(0, self._filled):
            start = self._find_good_frame() if self._gap_missed else self._filled
            copy(self.frame, 0, self.frame, start, self._filled - start)
        size = self._filled - start - 2
        self._raw_length = size + 2
        if size <= 0:
            self._raw_length = self._filled
            size = self._error or (BAD_LENGTH if self._filled < MIN_FRAME else BAD_CHECKSUM)
        self._restart()
        return size

    def wait_us(self, now: int) -> int:
        return max(0, self._gap_us - ticks_diff(now, self._last_byte)) if self._filled else IDLE

    def raw_frame(self) -> bytes:
        return bytes(self.frame[: self._raw_length])

    def build_frame(self, size: int) -> int:
        return add_crc(self.frame, size)

    def _restart(self) -> None:
        self._filled = 0
        self._error = 0
        self._gap_missed = self._may_miss_gaps

    def _is_frame(self, start: int, end: int) -> bool:
        return end - start >= MIN_FRAME and not crc16(self.frame, start, end)

    def _last_frame(self, end: int) -> int:
        """Return where a frame starts that ends at `end`, other than at the first byte; else 0."""
        for start in range(end - MIN_FRAME, 0, -1):
            if 0 < self.frame[start + 1] < 0x80 and self._is_frame(start, end):
                return start
        return 0

    def _find_good_frame(self) -> int:
        """Return where a good frame starts, or else the end. What follows a broadcast is held."""
        end = self._filled if self.frame[0] == BROADCAST and not self._error else 0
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
