"""The file store in the folder of `--state`."""

import os

from compat import TYPE_CHECKING, Bytes
from storage.file_store import FileStore

if TYPE_CHECKING:
    from collections.abc import Iterator


class DiskStore(FileStore):
    max_scanned_files = 1000
    is_flash = False

    def replacing(self, name: str, content: Bytes) -> "Iterator[None]":
        yield from self.overwriting(name + ".new", content)
        self.rename(name + ".new", name)

    def has_room(self) -> bool:
        """Ask the disk each time, since other programs use it too. Windows has no such call."""
        self._free_blocks = None
        return not hasattr(os, "statvfs") or super().has_room()
