"""Where a device's files are on a PC: in the folder of `--state`, or else in memory."""

import gc

from compat import MICROPYTHON, TYPE_CHECKING
from storage.shelf import Shelf

if TYPE_CHECKING:
    from typing import Any


class DiskShelf(Shelf):
    def write(self, name: str, content: bytes) -> None:
        self.overwrite(name + ".new", content)
        self.rename(name + ".new", name)


class MemoryShelf(Shelf):
    def __init__(self, devices: int) -> None:
        """So many devices share a quarter of the heap."""
        super().__init__("")
        heap: Any = gc
        self._room = (
            (heap.mem_free() + heap.mem_alloc()) // 4 // devices if MICROPYTHON else 1 << 22
        )
        self._files: dict[str, bytes] = {}

    def size(self, name: str) -> int | None:
        return len(self._files[name]) if name in self._files else None

    def read(self, name: str, offset: int, count: int) -> bytes:
        return self._files[name][offset : offset + count]

    def put(self, name: str, content: bytes) -> None:
        self._room -= len(content) - (self.size(name) or 0)
        self._files[name] = content

    def has_room(self) -> bool:
        return self._room > 0
