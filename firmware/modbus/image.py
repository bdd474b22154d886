"""The register image: every value of a device in one bytearray, in wire order."""

import struct

from compat import TYPE_CHECKING, Bytes, const
from kernels import copy
from modbus import codec
from modbus.codec import FORMATS, INT32, IPV4, LOW_WORD_FIRST, UINT16, UINT32

# Behaviour files for modtwin 0.1 import the roles from here.
from modbus.register_map import LIVE, SETTING, TOTAL, WORLD, RegisterMap  # noqa: F401
from modbus.watchers import Watchers

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, BinaryIO

_PAGE = const(1024)  # bytes of defaults read at once


class Image:
    """A device's register values, each reached by its name or by its index in the map.

    `image[key]` is for the device's own code: it checks nothing and calls no watcher. A master's or
    a test's write is checked first, and then notifies `watchers`. A bit takes a word.
    """

    def __init__(self, map_file: "BinaryIO") -> None:
        self.map = RegisterMap(map_file)
        self.data = bytearray(self.map.read_defaults(0, self.map.image_size))
        self.watchers = Watchers()
        self._indexes: dict[str, int] = {}

    def index(self, name: str) -> int:
        """Return a register's index, and cache it. Raises KeyError."""
        if name not in self._indexes:
            index = self.map.names.find(name)
            if index < 0:
                raise KeyError(name)
            self._indexes[name] = index
        return self._indexes[name]

    def __getitem__(self, key: str | int) -> "Any":
        index = self.index(key) if isinstance(key, str) else key
        return self.decode(index, self.data, self.map.word_offsets[index] << 1)

    def __setitem__(self, key: str | int, value: "Any") -> None:
        # The commonest types allocate nothing. One more variable would put the frame on the heap.
        index = self.index(key) if isinstance(key, str) else key
        at, kind = self.map.word_offsets[index] << 1, self.map.shape_kinds[self.map.shapes[index]]
        if self.map.orders[index] == LOW_WORD_FIRST and UINT32 <= kind <= INT32:
            self.data[at + 2] = value >> 24 & 0xFF
            self.data[at + 3] = value >> 16 & 0xFF
        elif kind != UINT16 or self.map.orders[index]:
            self._store(index, at, value)
            return
        self.data[at] = value >> 8 & 0xFF
        self.data[at + 1] = value & 0xFF

    def watch(self, key: str | int, watcher: "Callable[[int], None]", count: int = 1) -> None:
        """Call `watcher(n)` after a write to the nth of `count` registers from `key` on.

        That is a write from outside the device: by a master, a test or a waveform.
        """
        self.watchers.add(self.index(key) if isinstance(key, str) else key, count, watcher)

    def decode(self, index: int, source: Bytes, at: int) -> "Any":
        """Return the value that the register would have with the bytes at `source[at]`."""
        kind = self.map.shape_kinds[self.map.shapes[index]]
        if kind >= IPV4 or self.map.orders[index]:
            return self._decode_reordered(index, source[at : at + self.map.size(index)])
        if kind == UINT16:
            return source[at] << 8 | source[at + 1]
        return struct.unpack_from(FORMATS[kind], source, at)[0]

    def encode(self, index: int, value: "Any") -> bytes:
        """Return a value's bytes as the register would hold them. See `codec.encode`."""
        raw = codec.encode(self.map.kind(index), value, self.map.size(index), self.map.code_page)
        return codec.reorder(raw, self.map.orders[index])

    def within_limits(self, first: int, end: int, source: Bytes, shift: int) -> bool:
        """Return whether the map's limits allow new values for a range of registers.

        Each value stands in `source` at its register's offset plus `shift`.
        """
        for index in range(first, end):
            limits = self.map.limits(index)
            if limits:
                value = self.decode(index, source, shift + 2 * self.map.word_offsets[index])
                if not limits[0] <= value <= limits[1]:
                    return False
        return True

    def highest_first(self, index: int) -> bytes:
        """Return the register's bytes with the highest first, whatever their order on the wire."""
        at = self.map.offset(index)
        return codec.reorder(self.data[at : at + self.map.size(index)], self.map.orders[index])

    def set_byte_order(self, index: int, order: int) -> None:
        """Change the order of a register's bytes on the wire, and keep its value."""
        raw, at = self.highest_first(index), self.map.offset(index)
        self.map.orders[index] = order
        self.data[at : at + len(raw)] = codec.reorder(raw, order)

    def restore_defaults(self, role: int) -> None:
        """Reset the registers that have this role. They must be in the factory's byte order.

        It reads a page at a time: a heap that has long been in use has no larger block.
        """
        page, page_start = b"", 0
        for index in range(self.map.count):
            if self.map.role(index) == role:
                start, size = self.map.word_offsets[index] << 1, self.map.size(index)
                if start + size > page_start + len(page):
                    page, page_start = self.map.read_defaults(start, _PAGE), start
                copy(self.data, start, page, start - page_start, size)

    def _store(self, index: int, at: int, value: "Any") -> None:
        kind = self.map.kind(index)
        if kind >= IPV4 or self.map.orders[index]:
            self.data[at : at + self.map.size(index)] = self.encode(index, value)
        else:
            struct.pack_into(FORMATS[kind], self.data, at, value)

    def _decode_reordered(self, index: int, wire: Bytes) -> "Any":
        raw = codec.reorder(wire, self.map.orders[index])
        return codec.decode(self.map.kind(index), raw, self.map.code_page)
