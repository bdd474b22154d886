"""A device's files. Writes are queued, so that no reply waits for a disk or a flash."""

import os

from compat import TYPE_CHECKING, const, replace, sync

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from compat import Bytes

_MAX_QUEUED = const(2)  # files; only the manual clock makes them come faster than they are written
_SPARE_BLOCKS = const(24)  # for the state, for `modtwin flash`, and to spread the wear
_STEP_BYTES = const(768)  # a step writes less than twice this, and so erases one block at most
_ENOENT = const(2)
_ENOSPC = const(28)
_STAT_SIZE = const(6)
_STATVFS_AVAILABLE = const(4)


class FileStore:
    """A folder on a file system that changes a file only when it is closed, as littlefs does."""

    max_scanned_files = 4  # that are worth opening to find one, since each takes milliseconds
    is_flash = True  # it wears, and a write stops the processor

    def __init__(self, folder: str, after_write: "Callable[[], None] | None" = None) -> None:
        self.folder = folder
        self.last_error: Exception | None = None  # of a write; cleared once it is reported
        self._queue: list[tuple[str, Bytes]] = []
        self._steps: Iterator[None] | None = None  # that are left of the first queued file
        self._after_write = after_write
        self._free_blocks: int | None = None

    def names(self, subfolder: str = "") -> list[str]:
        try:
            return os.listdir(self.path(subfolder)) if self.folder else []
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
            return bytes(content[offset : offset + count])
        with open(self.path(name), "rb") as file:
            file.seek(offset)
            return file.read(count)

    def put(self, name: str, content: "Bytes") -> None:
        """Queue a whole file to be written. It can be read at once."""
        begun = self._queue[:1] if self._steps else []
        waiting = [entry for entry in self._queue[len(begun) :] if entry[0] != name]
        self._queue = begun + waiting + [(name, content)]
        if len(self._queue) > _MAX_QUEUED:
            self.flush()

    def flush(self) -> None:
        """Write all the queued files now."""
        while self.write_step():
            pass

    def is_behind(self) -> bool:
        """Return whether a file is queued, or an error has yet to be reported."""
        return bool(self._queue or self.last_error)

    def write_step(self) -> bool:
        """Do one short step of writing the queued files. Return False if there are none.

        A file that fails is dropped, and sets `last_error`.
        """
        if not self._queue:
            return False
        self._continue_file()
        return True

    def write(self, name: str, content: "Bytes") -> None:
        """Replace a file now. This and `overwrite` are for behaviour files."""
        for _ in self.replacing(name, content):
            pass

    def overwrite(self, name: str, *parts: "Bytes") -> None:
        for _ in self.overwriting(name, *parts):
            pass

    def replacing(self, name: str, content: "Bytes") -> "Iterator[None]":
        """Replace a file atomically, in steps: a power cut leaves the old one or the new one."""
        return self.overwriting(name, content)

    def overwriting(self, name: str, *parts: "Bytes") -> "Iterator[None]":
        """Write a file in steps. Each changes the folder once, or erases one block, at most."""
        # An exception would close the file half written, so all allocation comes before the open.
        pieces = [
            memoryview(part)[at : at + _STEP_BYTES]
            for part in parts
            for at in range(0, len(part), _STEP_BYTES)
        ]
        try:
            file = open(self.path(name), "wb")  # noqa: SIM115
        except OSError as error:
            if error.errno != _ENOENT or "/" not in name:
                raise
            yield
            self.make_folder(name.rsplit("/", 1)[0])
            yield
            file = open(self.path(name), "wb")  # noqa: SIM115
        with file:
            written = _STEP_BYTES
            for piece in pieces:
                if written >= _STEP_BYTES:
                    written = 0
                    yield
                written += len(piece)
                if file.write(piece) != len(piece):
                    raise OSError(_ENOSPC, "a short write")
            yield
            sync(file)
        if self._after_write:
            self._after_write()

    def make_folder(self, name: str) -> None:
        """Make a folder, if it is missing. If that fails, the first write in it will say why."""
        try:
            os.mkdir(self.path(name))
        except OSError:
            pass

    def rename(self, name: str, new_name: str) -> None:
        replace(self.path(name), self.path(new_name))

    def has_room(self) -> bool:
        """Return whether there is room for one more file. The first call is slow on littlefs."""
        if self._free_blocks is None:
            self._free_blocks = self.count_free_blocks()
        return self._free_blocks > _SPARE_BLOCKS

    def take_room(self, blocks: int = 1) -> None:
        """Count more blocks as used, for a file or a folder that is about to be added."""
        if self._free_blocks is not None:
            self._free_blocks -= blocks

    def count_free_blocks(self) -> int:
        try:
            return os.statvfs(self.folder)[_STATVFS_AVAILABLE]
        except OSError:
            return 0

    def path(self, name: str) -> str:
        return self.folder + "/" + name

    def _continue_file(self) -> None:
        # After any other exception, such as Ctrl-C, the file is written again from its start.
        steps, self._steps = self._steps or self.replacing(*self._queue[0]), None
        try:
            for _ in steps:
                self._steps = steps
                return
        except OSError as error:
            self.last_error = error
        self._queue.pop(0)

    def _queued(self, name: str) -> "Bytes | None":
        newest = None
        for queued_name, content in self._queue:
            if queued_name == name:
                newest = content
        return newest
