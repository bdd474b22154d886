"""Modbus UDP framing: each datagram is one frame, with the MBAP header of Modbus TCP."""

from compat import const
from modbus import dialect

_HEADER = const(6)
_MAX_LENGTH = const(7 + 255)  # as in `modbus.tcp`


class UdpFramer:
    def __init__(self) -> None:
        self.frame = bytearray(_HEADER + _MAX_LENGTH)
        self.message = memoryview(self.frame)[_HEADER:]
        self._datagram = b""

    def take(self, datagram: bytes) -> int:
        """Put the datagram's request into `message`. Return its size, or why it is dropped."""
        self._datagram, size = datagram, len(datagram) - _HEADER
        if size > _MAX_LENGTH:
            return dialect.OVERFLOW
        if size < 2 or size != datagram[4] << 8 | datagram[5]:
            return dialect.BAD_LENGTH
        if datagram[2] or datagram[3]:
            return dialect.OTHER_PROTOCOL
        self.frame[: len(datagram)] = datagram
        return size

    def raw_frame(self) -> bytes:
        return self._datagram

    def build_frame(self, size: int) -> int:
        """Frame the reply in `message`. Return its length in `frame`."""
        self.frame[4], self.frame[5] = 0, size
        return _HEADER + size
