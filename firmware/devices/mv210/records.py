"""One log file of the MV210, as sections 5.4 and A of its manual have it."""

import struct
from binascii import crc32

from compat import Bytes, const
from devices.mv210.des import Des

TRAILER = const(16)  # a file's padding, length and CRC
RECORD_SIZE = 26  # with a 32-bit value

_KEY = b"superkey"
_KEY_WITH_NO_PASSWORD = b"\x23\xb2\x46\xfc\xa7\x6f\x55\x24"  # in the swapped layout
_FULL = 0xFFFF_FFFF


def hash8(password: bytes) -> bytes:
    halves = [0, 0]
    for at, byte in enumerate(password):
        half = halves[at & 1] + byte & _FULL
        halves[at & 1] = half - (half << 13 | half >> 19) & _FULL
    return struct.pack("<II", *halves)


def key_and_iv(password: bytes, swapped: bool) -> tuple[bytes, bytes]:
    if swapped:
        return hash8(password) if password else _KEY_WITH_NO_PASSWORD, _KEY
    return _KEY, hash8(password)


def record(time: bytes, uid: int, wire: Bytes, at: int, size: int) -> bytes:
    """Return the record of the value at `wire[at]`, which has its low word first."""
    low = wire[at] << 8 | wire[at + 1]
    if size == 2:
        return time + b";%08x;%04x;1\n\r" % (uid, low)
    return time + b";%08x;%04x%04x;1\n\r" % (uid, wire[at + 2] << 8 | wire[at + 3], low)


class GrowingFile:
    """A log file that is encrypted as it grows. A reader sees it as of the last `finish`."""

    def __init__(self, cipher: Des, iv: bytes, capacity: int) -> None:
        self.size = 0
        self.capacity = capacity
        self._cipher = cipher
        self._chain = bytearray(8 + capacity)  # the IV, then the file but for its end
        self._chain[:8] = iv
        self.length = self._crc = 0
        self._trailer = b""

    def has_room(self, count: int, max_size: int) -> bool:
        return (self.length + count & ~7) + TRAILER <= min(max_size, self.capacity)

    def append(self, data: bytes) -> None:
        start = 8 + self.length
        self._chain[start : start + len(data)] = data
        self.length += len(data)
        self._crc = crc32(data, self._crc)
        self._cipher.encrypt(self._chain, start & ~7, 8 + self.length & ~7)

    def finish(self) -> None:
        """Make the file complete as it stands, with its trailer. It can still grow."""
        whole = self.length & ~7
        end = self._chain[whole : whole + 16] + struct.pack("<II", self.length, self._crc)
        self._cipher.encrypt(end, 8, len(end))
        self._trailer, self.size = bytes(end[8:]), whole + TRAILER

    def copy_after(self, head: bytes) -> bytearray:
        """Return `head` and then the whole file, with only one large allocation."""
        content = bytearray(len(head) + self.size)
        content[: len(head)] = head
        content[len(head) : -TRAILER] = memoryview(self._chain)[8 : 8 + self.size - TRAILER]
        content[-TRAILER:] = self._trailer
        return content

    def close_after(self, head: bytes) -> memoryview:
        """Return the same as `copy_after`, in the file's own memory. `head` replaces the IV."""
        self._chain[:8] = head
        self._chain[8 + self.size - TRAILER : 8 + self.size] = self._trailer
        return memoryview(self._chain)[: 8 + self.size]

    def read(self, offset: int, count: int) -> Bytes:
        body = self.size - TRAILER
        start, stop = min(offset, body), min(offset + count, body)
        rest = self._trailer[offset - start : offset + count - stop]
        return self._chain[8 + start : 8 + stop] + rest
