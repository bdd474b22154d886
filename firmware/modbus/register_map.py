"""A device's register map, as the host packed it from a CSV. docs/formats.md has the format."""

import json
import struct
from array import array

from compat import TYPE_CHECKING, const
from modbus.names import NameIndex

if TYPE_CHECKING:
    from typing import BinaryIO

MAP_FORMAT = 1
_ROW = "<HBBHH"  # offset in words; type | order << 4; size; writable | role << 1; limits
_ROW_SIZE = const(8)

# A register's role says who sets it, and what a restart does to it.
LIVE = 0  # the device computes it; back to its default at power-up
SETTING = 1  # kept until a factory reset
TOTAL = 2  # kept, and a test may preset it
WORLD = 3  # a fact of the outside world, which only a test changes
UNASSIGNED = 4  # addresses with no value: they read 0, and ignore a write


class RegisterMap:
    """Describes the registers. Each column has an entry for each, in the order of the image.

    The names and the default values stay in the file, since a board has no RAM for them.
    """

    def __init__(self, file: "BinaryIO") -> None:
        header = json.loads(file.readline())
        if header["format"] != MAP_FORMAT:
            raise ValueError(f"register map format {header['format']} is not {MAP_FORMAT}")
        self.count: int = header["registers"]
        self.image_size: int = header["size"]
        self.code_page: str = header["code_page"]  # the characters of the bytes 128 to 255
        self.tables = {table: _blocks(rows) for table, rows in header["blocks"].items()}
        self._distinct_limits: list[list[float] | None] = header["limits"]

        self.word_offsets = array("H", bytes(2 * self.count))
        self.sizes = bytearray(self.count)  # in bytes
        self.kinds = bytearray(self.count)  # a type of `codec`
        self.orders = bytearray(self.count)  # a byte order of `codec`
        self.roles = bytearray(self.count)
        self.writable = bytearray(self.count)
        self._limits_ids = array("H", bytes(2 * self.count))
        self._read_rows(file.read(_ROW_SIZE * self.count))

        self._file = file
        self._defaults_at = file.tell()
        self.names = NameIndex(file, self._defaults_at + self.image_size)

    def offset(self, index: int) -> int:
        """Return where the register's bytes start in the image."""
        return self.word_offsets[index] << 1

    def limits(self, index: int) -> list[float] | None:
        """Return the register's lowest and highest value, if the map gives them."""
        return self._distinct_limits[self._limits_ids[index]]

    def index_at(self, offset: int) -> int:
        """Return the register that holds the image's byte at `offset`."""
        offset >>= 1
        low, high = 0, self.count
        while high - low > 1:
            middle = (low + high) >> 1
            if self.word_offsets[middle] <= offset:
                low = middle
            else:
                high = middle
        return low

    def read_defaults(self, offset: int, count: int) -> bytes:
        """Read a part of the image as it is at the factory."""
        self._file.seek(self._defaults_at + offset)
        return self._file.read(count)

    def _read_rows(self, rows: bytes) -> None:
        for index in range(self.count):
            offset, layout, size, access, limits = struct.unpack_from(_ROW, rows, _ROW_SIZE * index)
            self.word_offsets[index] = offset
            self.kinds[index], self.orders[index] = layout & 15, layout >> 4
            self.sizes[index] = size
            self.writable[index], self.roles[index] = access & 1, access >> 1
            self._limits_ids[index] = limits


def _blocks(rows: list[list[int]]) -> "array[int]":
    """Return a table's runs of addresses, as `kernels.locate` takes them."""
    return array("i", [len(rows)] + [number for row in rows for number in row])
