"""Reads and writes UF2 files for the RP2040, and reads a MicroPython image's metadata."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from modtwin.errors import ModtwinError

SECTOR = 4096
PAGE = 256
FLASH = 0x10000000
_FLASH_END = FLASH + (16 << 20)

# Two magic numbers, flags, address, size, number, count and family; the data; a magic number.
_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_NOT_FOR_FLASH, _HAS_FAMILY = 0x0001, 0x2000
_RP2040 = 0xE48BFF56

# The Pico SDK's binary_info, which picotool reads.
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)
_STRING, _BLOCK_DEVICE = 6, 7
_VERSION = 0x11A9BC3A

Sectors = dict[int, bytes]  # by address


@dataclass(frozen=True)
class MicroPython:
    sectors: Sectors
    version: str
    storage_start: int  # the address of its file system
    storage_size: int

    @classmethod
    def read(cls, path: Path) -> "MicroPython":
        try:
            sectors = decode(path.read_bytes())
            strings, devices = _binary_info(sectors)
            return cls(
                sectors,
                strings.get(_VERSION, ""),
                *devices["MicroPython"],
            )
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except ValueError as error:
            problem = str(error)
        except (KeyError, struct.error):
            problem = "is not MicroPython, or names no file system"
        raise ModtwinError(f"{path} {problem}; give your board's .uf2 from micropython.org")


def decode(content: bytes) -> Sectors:
    if not content or len(content) % _BLOCK.size:
        raise ValueError("is not a whole UF2 file")
    sectors: dict[int, bytearray] = {}
    for block in _BLOCK.iter_unpack(content):
        first, second, flags, address, size, _, count, family, data, last = block
        if (first, second, last) != _MAGIC:
            raise ValueError("is not a UF2 file")
        if flags & _NOT_FOR_FLASH:
            continue
        if family != _RP2040 or size != PAGE or address % PAGE or not FLASH <= address < _FLASH_END:
            raise ValueError("is not for the RP2040")
        if count * _BLOCK.size > len(content):
            raise ValueError("is cut short")
        offset = address % SECTOR
        sector = sectors.setdefault(address - offset, bytearray(b"\xff" * SECTOR))
        sector[offset : offset + PAGE] = data[:PAGE]
    return {address: bytes(sector) for address, sector in sectors.items()}


def encode(sectors: Sectors) -> bytes:
    """Encode whole sectors as UF2.

    The boot ROM erases a sector at every 16th block (erratum RP2040-E14), so none may be partial.
    """
    pages = [
        (address + offset, sectors[address][offset : offset + PAGE])
        for address in sorted(sectors)
        for offset in range(0, SECTOR, PAGE)
    ]
    return b"".join(
        _BLOCK.pack(
            *_MAGIC[:2], _HAS_FAMILY, address, PAGE, number, len(pages), _RP2040, data, _MAGIC[2]
        )
        for number, (address, data) in enumerate(pages)
    )


def _binary_info(sectors: Sectors) -> tuple[dict[int, str], dict[str, tuple[int, int]]]:
    """Return the image's strings by id, and the start and size of its block devices by name."""
    program = b"".join(_leading_sectors(sectors))

    def text(address: int) -> str:
        return program[address - FLASH :][:64].partition(b"\0")[0].decode(errors="replace")

    strings, devices = {}, {}
    header = program.find(_INFO_MARKER, 0, 2 * PAGE)
    start, end = struct.unpack_from("<2I", program, header + 4) if header >= 0 else (0, 0)
    for pointer in range(start, end, 4):
        (entry,) = struct.unpack_from("<I", program, pointer - FLASH)
        if FLASH <= entry < FLASH + len(program):  # others are in RAM
            kind, _, first, second, third = struct.unpack_from("<2H3I", program, entry - FLASH)
            if kind == _STRING:
                strings[first] = text(second)
            elif kind == _BLOCK_DEVICE:
                devices[text(first)] = (second, third)
    return strings, devices


def _leading_sectors(sectors: Sectors) -> Iterator[bytes]:
    address = FLASH
    while address in sectors:
        yield sectors[address]
        address += SECTOR
