"""A device's files. They are written behind, so that no reply waits for a disk or a flash."""

import os

from compat import TYPE_CHECKING, const, replace, sync

if TYPE_CHECKING:
    from collections.abc import Callable

_MOST_WAITING = const(2)  # files; only the manual clock makes them come faster than they go
_SPARE_BLOCKS = const(24)  # for the state, for `modtwin flash`, and to spread the wear


class Shelf:
    """A folder on a file system that changes a file only when it is closed, as littlefs does."""

    most_reads = 4  # files that are worth opening to find one, since each takes milliseconds

    def __init__(self, folder: str, after_write: "Callable[[], None] | None" = None) -> None:
        self.folder = folder
        self.trouble: Exception | None = None  # why a write failed; its reporter clears it
        self._waiting: list[tuple[str, bytes]] = []
        self._after_write = after_write
        self._free_blocks: int | None = None
        self.counts_blocks = False  # whoever will ask `has_room` sets this

    def names(self) -> list[str]:
        try:
            return os.listdir(self.folder) if self.folder else []
        except OSError:
            return []

    def size(self, name: str) -> int | None:
        """None if there is no such file."""
        content = self._pending(name)
        if content is not None:
            return len(content)
        try:
            return os.stat(self.path(name))[6]
        except OSError:
            return None

    def read(self, name: str, offset: int, count: int) -> bytes:
        content = self._pending(name)
        if content is not None:
            return content[offset : offset + count]
        with open(self.path(name), "rb") as file:
            file.seek(offset)
            return file.read(count)

    def put(self, name: str, content: bytes) -> None:
        """It can be read at once, and is written whole at the next `flush`."""
        self._waiting = [entry for entry in self._waiting if entry[0] != name] + [(name, content)]
        if len(self._waiting) > _MOST_WAITING:
            self.flush()

    def flush(self) -> None:
        if self.counts_blocks:
            self.has_room()  # the first time takes littlefs as long as a write
        while self._waiting:
            try:
                self.write(*self._waiting[0])
            except OSError as error:
                self.trouble = error
            self._waiting.pop(0)

    def write(self, name: str, content: bytes) -> None:
        """A cut leaves the old file or the new one."""
        self.overwrite(name, content)

    def overwrite(self, name: str, *parts: bytes) -> None:
        with open(self.path(name), "wb") as file:
            for part in parts:
                if file.write(part) != len(part):
                    raise OSError("a short write")
            sync(file)
        if self._after_write:
            self._after_write()

    def rename(self, name: str, new_name: str) -> None:
        replace(self.path(name), self.path(new_name))

    def has_room(self) -> bool:
        """For one more file."""
        if self._free_blocks is None:
            self._free_blocks = self.count_free_blocks()
        return self._free_blocks > _SPARE_BLOCKS

    def take_room(self) -> None:
        """There will be one more file."""
        if self._free_blocks:
            self._free_blocks -= 1

    def count_free_blocks(self) -> int:
        try:
            return os.statvfs(self.folder)[4]
        except OSError:
            return 0

    def path(self, name: str) -> str:
        return self.folder + "/" + name

    def _pending(self, name: str) -> bytes | None:
        for waiting, content in self._waiting:
            if waiting == name:
                return content
        return None
