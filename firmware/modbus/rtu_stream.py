"""Finds RTU frames in a TCP stream, which has no gaps, by their function code and CRC."""

from compat import Bytes, const, ticks_diff
from kernels import crc16
from modbus.dialect import BAD_CHECKSUM, BAD_LENGTH, OVERFLOW
from modbus.rtu import MAX_FRAME, MIN_FRAME, add_crc

_TIMEOUT_MS = const(500)  # for the rest of a frame

# By function: a request's length without its data, and where its byte count is, if it has one.
_LENGTHS = {
    1: (8, 0),
    2: (8, 0),
    3: (8, 0),
    4: (8, 0),
    5: (8, 0),
    15: (9, 6),
    16: (9, 6),
    17: (4, 0),
    20: (5, 2),
    21: (5, 2),
    22: (10, 0),
    23: (13, 10),
    43: (7, 0),
}
_MIN_LENGTHS = {6: 8, 8: 6}  # function 6 is longer for a device with wide registers


class RtuStream:
    def __init__(self) -> None:
        self.message = self.frame = bytearray(MAX_FRAME)
        self._buffered = self._raw_frame = b""
        self._last_byte = 0

    def feed(self, data: Bytes, now_ms: int) -> None:
        self._buffered += bytes(data)
        self._last_byte = now_ms

    def take(self, now_ms: int) -> int:
        """Return the size of a whole request in `message`, or why bytes were dropped, or else 0."""
        data = self._buffered
        if not data:
            return 0
        expected = _expected_length(data)
        length = _frame_length(data, expected)
        if length:
            self._raw_frame, self._buffered = data[:length], data[length:]
            self.frame[:length] = self._raw_frame
            return length - 2
        if len(data) > MAX_FRAME:
            reason = OVERFLOW
        elif expected and len(data) >= expected:
            reason = BAD_CHECKSUM
        elif ticks_diff(now_ms, self._last_byte) > _TIMEOUT_MS:
            reason = BAD_LENGTH if expected or len(data) < MIN_FRAME else BAD_CHECKSUM
        else:
            return 0
        self._raw_frame, self._buffered = data, b""
        return reason

    def raw_frame(self) -> bytes:
        return self._raw_frame

    def build_frame(self, size: int) -> int:
        return add_crc(self.frame, size)


def _expected_length(data: bytes) -> int:
    """Return the length that the function code implies, or 0 if it implies none."""
    length, count_at = _LENGTHS.get(data[1], (0, 0)) if len(data) > 1 else (0, 0)
    return length + (data[count_at] if 0 < count_at < len(data) else 0)


def _frame_length(data: bytes, expected: int) -> int:
    max_length = min(len(data), MAX_FRAME)
    if expected and expected <= max_length and not crc16(data, 0, expected):
        return expected
    if len(data) < max(expected, MIN_FRAME):
        return 0
    for length in range(_MIN_LENGTHS.get(data[1], MIN_FRAME), max_length + 1):
        # A frame with a 0 behind it checks out too, and so does one whose CRC ends in 0 without it.
        if not crc16(data, 0, length):
            return length + 1 if length + 1 == max_length and not data[length] else length
    return 0
