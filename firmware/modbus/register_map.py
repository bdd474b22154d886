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
    """Describes each register by its index, which follows the order of the image.

    To spare a board's RAM, the names and the default values stay in the file, and registers of
    the same type, size, role and limits share one *shape*.
    """

    def __init__(self, file: "BinaryIO") -> None:
        header = json.loads(file.readline())
        if header["format"] != MAP_FORMAT:
            raise ValueError(f"register map format {header['format']} is not {MAP_FORMAT}")
        self.count: int = header["registers"]
        self.image_size: int = header["size"]
        self.code_page: str = header["code_page"]  # the characters of the bytes 128 to 255
        self.tables = {table: _blocks(rows) for table, rows in header["blocks"].items()}

        # For each register. One more offset marks the end of the image, modulo 2¹⁶.
        self.word_offsets = array("H", bytes(2 * self.count + 2))
        self.writable = bytearray(self.count)  # 1 if so, and 2 if it also has limits
        self.orders = bytearray(self.count)  # a byte order of `codec`
        self.shapes: bytearray | array[int] = bytearray(self.count)
        # For each shape.
        self.shape_kinds = bytearray()  # a type of `codec`
        self._shape_sizes = bytearray()
        self._shape_roles = bytearray()
        self._shape_limits: list[tuple[float, ...] | None] = []
        self._read_rows(file, [pair and tuple(pair) for pair in header["limits"]])

        self._file = file
        self._defaults_at = file.tell()
        self.names = NameIndex(file, self._defaults_at + self.image_size)

    def offset(self, index: int) -> int:
        """Return where the register's bytes start in the image."""
        return self.word_offsets[index] << 1

    def size(self, index: int) -> int:
        """Return the register's size in bytes."""
        return self._shape_sizes[self.shapes[index]]

    def kind(self, index: int) -> int:
        return self.shape_kinds[self.shapes[index]]

    def role(self, index: int) -> int:
        return self._shape_roles[self.shapes[index]]

    def limits(self, index: int) -> tuple[float, ...] | None:
        """Return the register's lowest and highest value, if the map gives them."""
        return self._shape_limits[self.shapes[index]]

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

    def _read_rows(self, file: "BinaryIO", limits: "list[tuple[float, ...] | None]") -> None:
        known: dict[int, int] = {}
        for index in range(self.count):
            offset, layout, size, access, limits_id = struct.unpack(_ROW, file.read(_ROW_SIZE))
            kind, role = layout & 15, access >> 1
            key = ((limits_id << 3 | role) << 4 | kind) << 8 | size
            if key not in known:
                if len(known) == 256:
                    self.shapes = array("H", list(self.shapes))
                known[key] = len(known)
                self.shape_kinds.append(kind)
                self._shape_sizes.append(size)
                self._shape_roles.append(role)
                self._shape_limits.append(limits[limits_id])
            self.word_offsets[index], self.shapes[index] = offset, known[key]
            self.writable[index], self.orders[index] = access & 1, layout >> 4
            if limits[limits_id]:
                self.writable[index] *= 2
        self.word_offsets[self.count] = self.image_size >> 1 & 0xFFFF


def _blocks(rows: list[list[int]]) -> "array[int]":
    """Return a table's runs of addresses, as `kernels.locate` takes them."""
    return array("i", [len(rows)] + [number for row in rows for number in row])
