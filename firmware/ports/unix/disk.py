"""The folder of `--state`."""

import os

from storage.shelf import Shelf


class DiskShelf(Shelf):
    most_reads = 1000

    def write(self, name: str, content: bytes) -> None:
        self.overwrite(name + ".new", content)
        self.rename(name + ".new", name)

    def has_room(self) -> bool:
        """Others use the disk too, so it is asked each time. Windows does not tell."""
        self._free_blocks = None
        return not hasattr(os, "statvfs") or super().has_room()
