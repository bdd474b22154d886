"""A device's files. Writes are queued, so that no reply waits for a disk or a flash."""

import os

from compat import TYPE_CHECKING, const, replace, sync

if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_QUEUED = const(2)  # files; only the manual clock makes them come faster than they are written
_SPARE_BLOCKS = const(24)  # for the state, for `modtwin flash`, and to spread the wear
_STAT_SIZE = const(6)
_STATVFS_AVAILABLE = const(4)


class FileStore:
    """A folder on a file system that changes a file only when it is closed, as littlefs does."""

    max_scanned_files = 4  # that are worth opening to find one, since each takes milliseconds

    def __init__(self, folder: str, after_write: "Callable[[], None] | None" = None) -> None:
        self.folder = folder
        self.last_error: Exception | None = None  # of a write; cleared once it is reported
        self.counts_blocks = False  # set by a user of `has_room`
        self._queue: list[tuple[str, bytes]] = []
        self._after_write = after_write
        self._free_blocks: int | None = None

    def names(self) -> list[str]:
        try:
            return os.listdir(self.folder) if self.folder else []
        except OSError:
            return []

    def size(self, name: str) -> int | None:
        """Return a file's size, or None if there is no such file."""
        content = self._queued(name)
        if content is not None:
            return len(content)
        try:
            return int(os.stat(self.path(name))[_STAT_SIZE])
        except OSError:
            return None

    def read(self, name: str, offset: int, count: int) -> bytes:
        content = self._queued(name)
        if content is not None:
            return content[offset : offset + count]
        with open(self.path(name), "rb") as file:
            file.seek(offset)
            return file.read(count)

    def put(self, name: str, content: bytes) -> None:
        """Queue a whole file for the next `flush`. It can be read at once."""
        self._queue = [entry for entry in self._queue if entry[0] != name] + [(name, content)]
        if len(self._queue) > _MAX_QUEUED:
            self.flush()

    def flush(self) -> None:
        """Write the queued files. One that fails is dropped, and sets `last_error`."""
        if self.counts_blocks:
            self.has_room()  # the first time takes littlefs as long as a write
        while self._queue:
            try:
                self.write(*self._queue[0])
            except OSError as error:
                self.last_error = error
            self._queue.pop(0)

    def write(self, name: str, content: bytes) -> None:
        """Replace a file atomically: a power cut leaves the old one or the new one."""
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
        """Return whether there is room for one more file."""
        if self._free_blocks is None:
            self._free_blocks = self.count_free_blocks()
        return self._free_blocks > _SPARE_BLOCKS

    def take_room(self) -> None:
        """Count one more block as used, for a file that is about to be added."""
        if self._free_blocks:
            self._free_blocks -= 1

    def count_free_blocks(self) -> int:
        try:
            return os.statvfs(self.folder)[_STATVFS_AVAILABLE]
        except OSError:
            return 0

    def path(self, name: str) -> str:
        return self.folder + "/" + name

    def _queued(self, name: str) -> bytes | None:
        for queued_name, content in self._queue:
            if queued_name == name:
                return content
        return None
