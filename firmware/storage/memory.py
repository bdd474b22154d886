"""A file store in RAM, for a twin that keeps no state."""

from compat import Bytes
from core import heap
from storage.file_store import FileStore


class MemoryStore(FileStore):
    is_flash = False

    def __init__(self, share: int) -> None:
        """Allow the files to take 1 / `share` of the heap."""
        super().__init__("")
        self._free_bytes = heap.SIZE // share
        self._files: dict[str, bytes] = {}

    def size(self, name: str) -> int | None:
        return len(self._files[name]) if name in self._files else None

    def read(self, name: str, offset: int, count: int) -> bytes:
        return self._files[name][offset : offset + count]

    def put(self, name: str, content: Bytes) -> None:
        self._free_bytes -= len(content) - (self.size(name) or 0)
        self._files[name] = bytes(content)

    def has_room(self) -> bool:
        return self._free_bytes > 0
