"""Modbus ASCII framing: a colon, hex digits with an LRC, and CR LF."""

from compat import TYPE_CHECKING, Bytes, const, ticks_diff
from modbus import MAX_MESSAGE
from modbus.dialect import BAD_CHECKSUM, BAD_LENGTH, OVERFLOW
from modbus.serial import IDLE, SerialFramer

if TYPE_CHECKING:
    from kernels.ascii_plain import from_hex, lrc, to_hex
else:
    try:
        from kernels.ascii_viper import from_hex, lrc, to_hex
    except (ImportError, SyntaxError):  # no native emitter
        from kernels.ascii_plain import from_hex, lrc, to_hex

_COLON = const(0x3A)
_CR = const(0x0D)
_LF = const(0x0A)
_TIMEOUT_US = const(1_000_000)  # between two characters of a frame
_MAX_FRAME = const(513)
_MAX_TEXT = const(_MAX_FRAME - 2)  # between the colon and the LF
_OUTSIDE = const(-1)


class AsciiFramer(SerialFramer):
    def __init__(self) -> None:
        self.frame = bytearray(_MAX_FRAME)
        self.message = bytearray(MAX_MESSAGE + 1)
        self._filled = _OUTSIDE  # characters since the colon
        self._size = 0  # what the next `take` returns
        self._last_byte = self._raw_length = 0

    def feed(self, data: Bytes, start: int, end: int, now: int) -> int:
        self._expire(now)
        self._last_byte = now
        text, filled = self.frame, self._filled
        while start < end and not self._size:
            character = data[start]
            start += 1
            if character == _COLON:
                filled = 0
            elif filled == _OUTSIDE:
                continue
            elif character == _LF:
                self._size = self._decode(filled)
                text[filled], self._raw_length = _LF, filled + 1
                filled = _OUTSIDE
            elif filled == _MAX_TEXT:
                self._size, self._raw_length = OVERFLOW, filled
                filled = _OUTSIDE
            else:
                text[filled] = character
                filled += 1
        self._filled = filled
        return start

    def take(self, now: int) -> int:
        self._expire(now)
        size, self._size = self._size, 0
        return size

    def raw_frame(self) -> bytes:
        return b":" + self.frame[: self._raw_length]

    def wait_us(self, now: int) -> int:
        if self._filled == _OUTSIDE:
            return IDLE
        return max(0, _TIMEOUT_US + 1 - ticks_diff(now, self._last_byte))

    def build_frame(self, size: int) -> int:
        self.message[size] = lrc(self.message, size)
        self.frame[0] = _COLON
        to_hex(self.frame, 1, self.message, size + 1)
        end = 2 * size + 3
        self.frame[end] = _CR
        self.frame[end + 1] = _LF
        return end + 2

    def _expire(self, now: int) -> None:
        if self._filled != _OUTSIDE and ticks_diff(now, self._last_byte) > _TIMEOUT_US:
            self._raw_length, self._filled, self._size = self._filled, _OUTSIDE, BAD_LENGTH

    def _decode(self, filled: int) -> int:
        """Decode the hex digits into `message`. Return its size, or why it is dropped."""
        count = filled >> 1
        if count < 3 or not filled & 1 or self.frame[filled - 1] != _CR:
            return BAD_LENGTH
        if not from_hex(self.message, self.frame, count) or lrc(self.message, count):
            return BAD_CHECKSUM
        return count - 1
