"""One drag-and-drop image: MicroPython, and a littlefs that holds the firmware."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from modtwin.boards import uf2
from modtwin.boards.board import Board
from modtwin.boards.bundle import OLDEST_MICROPYTHON
from modtwin.boards.images import find_image
from modtwin.errors import ModtwinError

_DISK_VERSION = 0x00020001  # what MicroPython 1.26 reads, whatever littlefs comes to prefer
_DRIVERS = {"wifi": b"cyw43", "w5500": b"WIZNET5K"}  # text that an image with the driver has


def micropython_for(board: Board, given: Path | None) -> uf2.MicroPython:
    """Read the MicroPython image, and check its version and its network driver."""
    path = find_image(board.image, given)
    image = uf2.MicroPython.read(path)
    check_version(path, image.version)
    if board.network and _DRIVERS[board.network] not in b"".join(image.sectors.values()):
        raise ModtwinError(
            f"{path} has no {board.network} driver, which {board.name} needs; "
            f"use MicroPython's {board.image} build"
        )
    return image


def check_version(path: Path, version: str) -> None:
    numbers = re.match(r"v(\d+)\.(\d+)", version)
    if numbers and tuple(map(int, numbers.groups())) < OLDEST_MICROPYTHON:
        raise ModtwinError(f"{path} is MicroPython {version}; use 1.26 or later")


def build_image(image: uf2.MicroPython, files: Mapping[str, bytes]) -> bytes:
    """Return a UF2 image of MicroPython and `files`, which are keyed by their path on the board."""
    program = {at: sector for at, sector in image.sectors.items() if at < image.storage_start}
    storage = file_system(files, image.storage_size)
    return uf2.encode(program | {image.storage_start + at: data for at, data in storage.items()})


class _Flash(UserContext):
    """A flash in memory that records each block that littlefs reads or erases.

    Even a blank block must go into the image. It can be the other half of a directory or of the
    superblock, where data left by an older file system would be taken for the newer half.
    """

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.blocks: set[int] = set()

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        self.blocks.add(block)
        return super().read(cfg, block, off, size)

    def erase(self, cfg: Any, block: int) -> int:
        self.blocks.add(block)
        return super().erase(cfg, block)


def file_system(files: Mapping[str, bytes], size: int) -> uf2.Sectors:
    """Build a littlefs that holds the files, and return the sectors that it uses.

    It is written in sectors, though a board writes pages; littlefs does not store that size. This
    leaves each folder compacted, which makes it quick to search.
    """
    flash = _Flash(size)
    try:
        volume = LittleFS(
            flash,
            block_size=uf2.SECTOR,
            block_count=size // uf2.SECTOR,
            read_size=32,
            prog_size=uf2.SECTOR,
            cache_size=uf2.SECTOR,
            lookahead_size=32,
            disk_version=_DISK_VERSION,
        )
        for path, content in files.items():
            if (folder := str(PurePosixPath(path).parent)) != "/":
                volume.makedirs(folder, exist_ok=True)
            with volume.open(path, "wb") as file:
                file.write(content)
        volume.unmount()
    except (LittleFSError, OSError):
        raise ModtwinError(
            f"the firmware does not fit this MicroPython's file system of {size // 1024} kB; "
            "use the official image"
        ) from None
    starts = (block * uf2.SECTOR for block in flash.blocks)
    return {start: bytes(flash.buffer[start : start + uf2.SECTOR]) for start in starts}
