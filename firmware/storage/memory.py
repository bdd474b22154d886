"""Files that last only until the twin stops."""

import heap
from storage.shelf import Shelf


class MemoryShelf(Shelf):
    def __init__(self, share: int) -> None:
        """They may take 1 / `share` of the heap."""
        super().__init__("")
        self._room = heap.SIZE // share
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
