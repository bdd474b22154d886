"""Makes one image for an ESP32's flash, from address 0: MicroPython, and the twin's littlefs.

MicroPython mounts the data partition named `vfs`. Since 1.26 the official partition table has
none, and MicroPython makes one at each start, from the last partition to the end of the flash
chip. But littlefs mounts only at the size that it was made for, and we do not know the chip.
So the image's table gets a `vfs` that ends at 4 MB, and the image suits any larger chip too.
"""

import hashlib
import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from modtwin.boards.build import check_version, file_system
from modtwin.boards.install import check_esp32_image
from modtwin.errors import ModtwinError

_FLASH_SIZE = 4 << 20  # the least that the ESP32_GENERIC build needs
_BOOT_LOADER = 0x1000  # where MicroPython's own image starts
_SECTOR = 0x1000
_ERASED = b"\xff"

# ESP-IDF's partition table: the entries, then a row with their MD5.
_TABLE, _TABLE_SIZE = 0x8000, 0xC00
_ENTRY = struct.Struct("<2sBBII16sI")
_ENTRY_MAGIC = b"\xaa\x50"
_MD5_MAGIC = b"\xeb\xeb".ljust(16, _ERASED)
_DATA, _FAT = 0x01, 0x81  # the type and subtype that MicroPython gives `vfs`, also for littlefs


class _Partition(NamedTuple):
    magic: bytes
    type: int
    subtype: int
    start: int
    size: int
    label: bytes
    flags: int

    @property
    def end(self) -> int:
        return self.start + self.size

    def is_data(self, label: bytes) -> bool:
        return self.type == _DATA and self.label.rstrip(b"\0") == label


@dataclass(frozen=True)
class Esp32MicroPython:
    version: str
    program: bytes  # the flash from address 0 up to the file system, whose partition it names
    storage_size: int

    @classmethod
    def read(cls, path: Path) -> "Esp32MicroPython":
        check_esp32_image(path)
        flash = bytearray(_ERASED * _BOOT_LOADER + path.read_bytes())
        banner = re.search(rb"MicroPython (v\d+\.\d+[\w.-]*)", flash)
        if not banner:
            raise ModtwinError(
                f"{path} is not MicroPython; use the .bin of its ESP32_GENERIC build"
            )
        version = banner[1].decode()
        check_version(path, version)
        partitions = _read_table(flash, path)
        storage = _storage(partitions)
        if not storage or not len(flash) <= storage.start < storage.end <= 4 * _FLASH_SIZE:
            raise ModtwinError(
                f"the partition table of {path} leaves no place for a littlefs after the "
                "program; use the .bin of MicroPython's ESP32_GENERIC build"
            )
        if storage not in partitions:
            flash[_TABLE : _TABLE + _TABLE_SIZE] = _encode_table([*partitions, storage])
        return cls(version, bytes(flash.ljust(storage.start, _ERASED)), storage.size)

    def with_files(self, files: Mapping[str, bytes]) -> bytes:
        """Return the whole image. `files` are by their path on the board.

        It includes the blank blocks, so writing it leaves nothing of an older file system.
        """
        storage = bytearray(_ERASED * self.storage_size)
        for start, sector in file_system(files, self.storage_size).items():
            storage[start : start + len(sector)] = sector
        return self.program + storage


def _read_table(flash: bytearray, path: Path) -> list[_Partition]:
    table = bytes(flash[_TABLE : _TABLE + _TABLE_SIZE]).ljust(_TABLE_SIZE, _ERASED)
    rows = map(_Partition._make, _ENTRY.iter_unpack(table))
    partitions = [row for row in rows if row.magic == _ENTRY_MAGIC]
    if _encode_table(partitions) != table:
        raise ModtwinError(f"the partition table of {path} is damaged; download the file again")
    return partitions


def _encode_table(partitions: list[_Partition]) -> bytes:
    entries = b"".join(_ENTRY.pack(*partition) for partition in partitions)
    digest = hashlib.md5(entries, usedforsecurity=False).digest()
    return (entries + _MD5_MAGIC + digest).ljust(_TABLE_SIZE, _ERASED)


def _storage(partitions: list[_Partition]) -> _Partition | None:
    """Return the table's `vfs`, or else a new one. None if MicroPython would mount a FAT."""
    for partition in partitions:
        if partition.is_data(b"vfs"):
            return partition
    if any(partition.is_data(b"ffat") for partition in partitions):
        return None
    end = max(partition.end for partition in partitions)
    start = end + -end % _SECTOR
    return _Partition(_ENTRY_MAGIC, _DATA, _FAT, start, _FLASH_SIZE - start, b"vfs", 0)
