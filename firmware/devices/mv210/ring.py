"""The log's files on the shelf. Each starts with a serial number, which tells the newest."""

import struct

from compat import TYPE_CHECKING, Bytes, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from storage.shelf import Shelf

_MOST_FILES = const(1000)
_MAGIC = b"mvl1"  # its digit is the format
_HEAD = const(8)


class Ring:
    def __init__(self, shelf: "Shelf") -> None:
        """From file 0 on the serial numbers rise, up to the newest; then come older ones."""
        self._shelf = shelf
        shelf.counts_blocks = True
        first = self._serial(0)
        self.index = (
            _last(lambda index: self._serial(index) >= first) if first else -1
        )  # the newest
        self._files = 1 + _last(lambda index: self.size(index) is not None) if first else 0
        # If file 0 has lost its number, the ring starts over with one above all that are left.
        self._newest = self._serial(self.index) if first else self._serial(1) + _MOST_FILES

    def turn(self, count: int) -> None:
        """On to the next file, or back to the first if there are `count`, or is no more room."""
        self._newest += 1
        self.index += 1
        is_new = self.index >= self._files
        if self.index >= count or (is_new and not self._shelf.has_room()):
            self.index = 0
        elif is_new:
            self._shelf.take_room()
        self._files = max(self._files, self.index + 1)

    def put(self, content: Bytes) -> None:
        self._shelf.put(_name(self.index), _MAGIC + struct.pack("<I", self._newest) + content)

    def size(self, index: int) -> int | None:
        size = self._shelf.size(_name(index)) if 0 <= index < _MOST_FILES else None
        return size - _HEAD if size and size >= _HEAD else None

    def read(self, index: int, offset: int, count: int) -> bytes:
        return self._shelf.read(_name(index), _HEAD + offset, count)

    def _serial(self, index: int) -> int:
        head = b"" if self.size(index) is None else self._shelf.read(_name(index), 0, _HEAD)
        return int.from_bytes(head[4:], "little") if head[:4] == _MAGIC else 0


def _last(holds: "Callable[[int], bool]") -> int:
    """The last index of which it holds, if it holds of 0 and of none after the first that fails."""
    index, beyond = 0, 1
    while beyond < _MOST_FILES and holds(beyond):
        index, beyond = beyond, 4 * beyond
    while beyond - index > 1:
        middle = (index + beyond) // 2
        index, beyond = (middle, beyond) if holds(middle) else (index, middle)
    return index


def _name(index: int) -> str:
    return f"log-{index:03}"
