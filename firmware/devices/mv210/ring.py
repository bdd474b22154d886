"""The ring of log files. Each starts with a serial number, which shows the newest.

On a flash the files are in small folders, since the time that littlefs takes to tidy a folder
grows with the square of the number of its files.
"""

import struct

from compat import TYPE_CHECKING, const
from storage.state import BadState

if TYPE_CHECKING:
    from devices.mv210.records import GrowingFile
    from storage.file_store import FileStore

_MAX_FILES = const(1000)
_PER_FOLDER = const(8)
_FOLDER_BLOCKS = const(2)
_MAGIC = b"mvl1"  # its digit is the format
_HEAD = const(8)
_LAST_SERIAL = const(0x3FFF_FFFF)  # 50 years of the fastest log stay below it


class Ring:
    def __init__(self, store: "FileStore") -> None:
        self._store = store
        self._folders = 0  # a file that lies beyond them is in the device's own folder
        indexes = self._find_files()
        self._files = indexes[-1] + 1 if indexes else 0
        self._newest, self.index = 0, -1
        for index in self._candidates_for_newest(indexes):
            serial = self._serial(index)
            if serial > self._newest:
                self._newest, self.index = serial, index

    def next_file(self, count: int) -> None:
        """Go to the next file, or to the first once there are `count` or the flash is full."""
        self._newest += 1
        self.index += 1
        is_new = self.index >= self._files
        if self.index >= count or (is_new and not self._store.has_room()):
            self.index = 0
        elif is_new:
            self._store.take_room()
            if self._store.is_flash and self.index == self._folders * _PER_FOLDER:
                self._folders += 1
                self._store.take_room(_FOLDER_BLOCKS)
        self._files = max(self._files, self.index + 1)

    def final_length(self, count: int) -> int:
        """Return how many files go round, or 0 while the ring can still grow."""
        return min(count, self._files) if self._files >= count or not self._store.has_room() else 0

    def put(self, file: "GrowingFile", is_full: bool) -> None:
        """Store the newest file. One that `is_full` is not copied, and must not be used again."""
        head = _MAGIC + struct.pack("<I", self._newest)
        content = file.close_after(head) if is_full else file.copy_after(head)
        self._store.put(self._name(self.index), content)

    def size(self, index: int) -> int | None:
        size = self._store.size(self._name(index)) if 0 <= index < _MAX_FILES else None
        return size and max(0, size - _HEAD)

    def read(self, index: int, offset: int, count: int) -> bytes:
        return self._store.read(self._name(index), _HEAD + offset, count)

    def _name(self, index: int) -> str:
        folder = index // _PER_FOLDER
        return (f"log/{folder}/" if folder < self._folders else "") + f"log-{index:03}"

    def _find_files(self) -> list[int]:
        """Return the indexes of the stored files, in order."""
        store = self._store
        if store.is_flash:
            # This also ends a move that a cut has interrupted. Until then, littlefs hides a file.
            store.make_folder("log")
        store.has_room()  # the first call is too slow for a tick
        found = []
        for name in store.names("log"):
            if name.isdigit():
                self._folders = max(self._folders, int(name) + 1)
                store.take_room(-_FOLDER_BLOCKS)  # littlefs has counted them twice
                found += _indexes(store.names("log/" + name))
        loose = _indexes(store.names())
        if store.is_flash:
            self._move_into_folders(loose)
        return sorted(found + loose)

    def _move_into_folders(self, loose: list[int]) -> None:
        """Move the files of format 1, as far as there is room for folders. A cut loses none."""
        store = self._store
        for index in loose:
            while index >= self._folders * _PER_FOLDER:
                if not store.has_room():
                    return
                store.take_room(_FOLDER_BLOCKS)
                self._folders += 1
            store.make_folder(f"log/{index // _PER_FOLDER}")
            try:
                store.rename(f"log-{index:03}", self._name(index))
            except OSError as error:
                raise BadState(f"cannot move the log files in {store.folder} ({error})") from None

    def _candidates_for_newest(self, indexes: list[int]) -> list[int]:
        """Narrow the files down by bisection. Serial numbers rise up to the newest, then drop."""
        lowest = 0
        while len(indexes) > self._store.max_scanned_files:
            middle = len(indexes) // 2 if lowest else 0
            serial = self._serial(indexes[middle])
            if not serial:
                del indexes[middle]
            elif serial >= lowest:
                lowest, indexes = serial, indexes[middle:]
            else:
                indexes = indexes[:middle]
        return indexes

    def _serial(self, index: int) -> int:
        """Return a file's serial number, or 0 if the file is damaged."""
        path = self._store.path(self._name(index))
        try:
            head = self._store.read(self._name(index), 0, _HEAD)
        except OSError as error:
            raise BadState(f"cannot read {path} ({error}); check its permissions") from None
        if head[:3] == _MAGIC[:3] and _MAGIC < head[:4] <= b"mvl9":
            raise BadState(f"{path} is from a newer modtwin; upgrade modtwin")
        serial = int.from_bytes(head[4:], "little")
        return serial if head[:4] == _MAGIC and serial <= _LAST_SERIAL else 0


def _indexes(names: list[str]) -> list[int]:
    logs = [name for name in names if len(name) == 7 and name.startswith("log-")]
    return sorted([int(name[4:]) for name in logs if name[4:].isdigit()])
