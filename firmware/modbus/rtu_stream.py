"""RTU frames in a stream, which has no silence to end them: the function and the CRC do."""

from compat import Bytes, const, ticks_diff
from kernels import crc16
from modbus.dialect import BAD_CHECKSUM, BAD_LENGTH, OVERFLOW
from modbus.rtu import MAX_FRAME, MIN_FRAME, add_crc

_PATIENCE_MS = const(500)  # for the rest of a frame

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
_AT_LEAST = {6: 8, 8: 6}  # function 6 is longer for a device with wide registers


class RtuStream:
    def __init__(self) -> None:
        self.message = self.frame = bytearray(MAX_FRAME)
        self._waiting = self._heard = b""
        self._last_byte = 0

    def feed(self, data: Bytes, now_ms: int) -> None:
        self._waiting += bytes(data)
        self._last_byte = now_ms

    def take(self, now_ms: int) -> int:
        """The size of a whole request in `message`, or why bytes were dropped, or else 0."""
        data = self._waiting
        if not data:
            return 0
        expected = _expected_length(data)
        length = _frame_length(data, expected)
        if length:
            self._heard, self._waiting = data[:length], data[length:]
            self.frame[:length] = self._heard
            return length - 2
        if len(data) > MAX_FRAME:
            reason = OVERFLOW
        elif expected and len(data) >= expected:
            reason = BAD_CHECKSUM
        elif ticks_diff(now_ms, self._last_byte) > _PATIENCE_MS:
            reason = BAD_LENGTH if expected or len(data) < MIN_FRAME else BAD_CHECKSUM
        else:
            return 0
        self._heard, self._waiting = data, b""
        return reason

    def heard(self) -> bytes:
        return self._heard

    def seal(self, size: int) -> int:
        return add_crc(self.frame, size)


def _expected_length(data: bytes) -> int:
    """0 if the function does not tell."""
    length, count_at = _LENGTHS.get(data[1], (0, 0)) if len(data) > 1 else (0, 0)
    return length + (data[count_at] if 0 < count_at < len(data) else 0)


def _frame_length(data: bytes, expected: int) -> int:
    most = min(len(data), MAX_FRAME)
    if expected and expected <= most and not crc16(data, 0, expected):
        return expected
    if len(data) < max(expected, MIN_FRAME):
        return 0
    for length in range(_AT_LEAST.get(data[1], MIN_FRAME), most + 1):
        # A frame with a 0 behind it checks out too, and so does one whose CRC ends in 0 without it.
        if not crc16(data, 0, length):
            return length + 1 if length + 1 == most and not data[length] else length
    return 0
