"""The file store in the folder of `--state`."""

import os

from storage.file_store import FileStore


class DiskStore(FileStore):
    max_scanned_files = 1000

    def write(self, name: str, content: bytes) -> None:
        self.overwrite(name + ".new", content)
        self.rename(name + ".new", name)

    def has_room(self) -> bool:
        """Ask the disk each time, since other programs use it too. Windows has no such call."""
        self._free_blocks = None
        return not hasattr(os, "statvfs") or super().has_room()
