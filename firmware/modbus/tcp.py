"""Modbus TCP framing: the MBAP header."""

from compat import const

_HEADER = const(6)  # transaction, protocol, length; the unit id belongs to the message
_USUAL = const(12)  # a read, or a write of one value
# A function 16 with too many registers must get its exception, so there is room for the most
# that a byte count can announce: a little more than the specification's 254.
_MAX_LENGTH = const(7 + 255)

ENDED = -1  # the stream is over, or is not Modbus, so the next frame cannot be found


class TcpFramer:
    """Cuts a stream into requests, without copying them.

    Read at most `wanted` bytes into `space`, and report them with `received`. The usual request
    thus takes one read, and what is pipelined behind it waits in the socket, not in our memory.
    """

    def __init__(self) -> None:
        self.frame = bytearray(_HEADER + _MAX_LENGTH)
        self._whole = memoryview(self.frame)
        self._tail = self._whole[_USUAL:]
        self.message = self._whole[_HEADER:]
        self._carried = b""  # what was read past the end of a short frame
        self.dropped = False  # `received` has dropped a frame; cleared once that is reported
        self._raw_length = 0
        self._expect(0, _USUAL)

    def received(self, count: int) -> int:
        """Take `count` bytes just read. Return the size of a whole request, else 0 or ENDED."""
        if not count:
            return ENDED
        frame = self.frame
        if self._carried:
            frame[: len(self._carried)] = self._carried
            self._carried = b""
        filled = self.filled + count
        size = frame[4] << 8 | frame[5] if filled >= _HEADER else _USUAL - _HEADER
        if not 2 <= size <= _MAX_LENGTH:
            self.dropped, self._raw_length = True, filled
            return ENDED
        end = _HEADER + size
        if filled < end:
            self._expect(filled, end)
            return 0
        if filled > end:
            self._carried = bytes(frame[end:filled])
        if self.filled or filled > end:
            self._expect(filled - end, _USUAL)
        self._raw_length = end
        if frame[2] or frame[3]:  # another protocol's frame is ignored
            self.dropped = True
            return 0
        return size

    def raw_frame(self) -> bytes:
        return bytes(self.frame[: self._raw_length])

    def build_frame(self, size: int) -> int:
        """Frame the reply in `message`. Return its length in `frame`."""
        self.frame[4] = 0
        self.frame[5] = size
        return _HEADER + size

    def _expect(self, filled: int, end: int) -> None:
        self.filled = filled
        self.wanted = end - filled
        if filled == _USUAL:
            self.space = self._tail
        else:
            self.space = self._whole[filled:] if filled else self._whole
