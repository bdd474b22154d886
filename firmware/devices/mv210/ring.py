"""The ring of log files. Each starts with a serial number, which shows the newest."""

import struct

from compat import TYPE_CHECKING, Bytes, const
from storage.state import BadState

if TYPE_CHECKING:
    from storage.file_store import FileStore

_MAX_FILES = const(1000)
_MAGIC = b"mvl1"  # its digit is the format
_HEAD = const(8)
_LAST_SERIAL = const(0x3FFF_FFFF)  # 50 years of the fastest log stay below it


class Ring:
    def __init__(self, store: "FileStore") -> None:
        self._store = store
        store.counts_blocks = True
        indexes = sorted([int(name[4:]) for name in store.names() if _is_log(name)])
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
        self._files = max(self._files, self.index + 1)

    def final_length(self, count: int) -> int:
        """Return how many files go round, or 0 while the ring can still grow."""
        return min(count, self._files) if self._files >= count or not self._store.has_room() else 0

    def put(self, content: Bytes) -> None:
        self._store.put(_name(self.index), _MAGIC + struct.pack("<I", self._newest) + content)

    def size(self, index: int) -> int | None:
        size = self._store.size(_name(index)) if 0 <= index < _MAX_FILES else None
        return size and max(0, size - _HEAD)

    def read(self, index: int, offset: int, count: int) -> bytes:
        return self._store.read(_name(index), _HEAD + offset, count)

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
        path = self._store.path(_name(index))
        try:
            head = self._store.read(_name(index), 0, _HEAD)
        except OSError as error:
            raise BadState(f"cannot read {path} ({error}); check its permissions") from None
        if head[:3] == _MAGIC[:3] and _MAGIC < head[:4] <= b"mvl9":
            raise BadState(f"{path} is from a newer modtwin; upgrade modtwin")
        serial = int.from_bytes(head[4:], "little")
        return serial if head[:4] == _MAGIC and serial <= _LAST_SERIAL else 0


def _is_log(name: str) -> bool:
    return len(name) == 7 and name.startswith("log-") and name[4:].isdigit()


def _name(index: int) -> str:
    return f"log-{index:03}"
