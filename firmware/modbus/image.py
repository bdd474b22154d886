"""The register image: every value of a device in one bytearray, in wire order."""

import json
import struct
from array import array

from compat import TYPE_CHECKING, Bytes, const
from kernels import copy, writable_span
from modbus import codec

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any, BinaryIO

MAP_FORMAT = 1
_PAGE = const(1024)

# A register's role: who sets it, and what a restart does to it.
LIVE = 0  # the device's own work; back to its default at power-up
SETTING = 1  # kept, until a factory reset
TOTAL = 2  # kept, and a test may preset it
WORLD = 3  # a fact of the outside world, which only a test changes
UNASSIGNED = 4  # addresses with no value: they read 0, and ignore a write

# A register's row in the packed map, in 16-bit words.
_ROW = const(4)
_OFFSET = const(0)  # in words, in `data`
_SHAPE = const(1)  # type | order << 4 | size in bytes << 8
_ACCESS = const(2)  # writable | role << 1
_LIMITS = const(3)  # an index into `limits`

# The commonest shapes have a path that allocates nothing.
_WORD = const(0x0201)
_LONGS_LOW_FIRST = (0x0423, 0x0424)


class Image:
    """A device's registers, each known by its name or by its index in the map.

    `image[key]` is the device's side: it checks nothing and tells nobody. A master's or a test's
    write is checked first, and ends with `changed`. A bit takes a word, like a register.
    """

    def __init__(self, packed: "BinaryIO") -> None:
        """Load a map that the host packed from a CSV; docs/architecture.md has the format.

        Its names and defaults stay in the file, since a board has no RAM to spare for them.
        """
        header = json.loads(packed.readline())
        if header["format"] != MAP_FORMAT:
            raise ValueError(f"register map format {header['format']} is not {MAP_FORMAT}")
        self.count: int = header["registers"]
        self.code_page: str = header["code_page"]
        self.tables = {table: _blocks(rows) for table, rows in header["blocks"].items()}
        self._limits: list[list[float] | None] = header["limits"]
        self._rows = array("H", packed.read(2 * _ROW * self.count))
        self._packed = packed
        self._defaults_at = packed.tell()
        self.data = bytearray(packed.read(header["size"]))
        self.words_swapped = False  # in the 32-bit numbers, against the map
        self._indexes: dict[str, int] = {}
        self._watchers: list[tuple[int, int, Callable[[int], None]]] = []

    # Names

    def find(self, name: str) -> int:
        """The register's index, or -1."""
        wanted = b"\n" + name.encode("utf-8", "replace") + b"\n"  # JSON allows half a character
        before = 0
        for page in () if "\n" in name or name == "-" else self._pages():
            at = page.find(wanted)
            if at >= 0:
                return before + page.count(b"\n", 0, at)
            before += page.count(b"\n") - 1
        return -1

    def index(self, name: str) -> int:
        """Like `find`, for the names in a device's code: it remembers them."""
        if name not in self._indexes:
            index = self.find(name)
            if index < 0:
                raise KeyError(name)
            self._indexes[name] = index
        return self._indexes[name]

    def names(self) -> "Iterator[str]":
        return (name for _, name in self.numbered() if name != "-")

    def numbered(self) -> "Iterator[tuple[int, str]]":
        return enumerate(name for page in self._pages() for name in page.decode().split())

    def _pages(self) -> "Iterator[bytes]":
        """The names, some at a time, each between line feeds."""
        at = self._defaults_at + len(self.data)
        while True:
            self._packed.seek(at)
            page = self._packed.read(_PAGE)
            end = page.rfind(b"\n")
            if end <= 0:
                return
            yield page[: end + 1]
            at += end

    # What the map says about a register

    def offset(self, index: int) -> int:
        return self._rows[_ROW * index + _OFFSET] << 1

    def size(self, index: int) -> int:
        return self._rows[_ROW * index + _SHAPE] >> 8

    def kind(self, index: int) -> int:
        return self._rows[_ROW * index + _SHAPE] & 15

    def writable(self, index: int) -> bool:
        return self._rows[_ROW * index + _ACCESS] & 1 == 1

    def role(self, index: int) -> int:
        return self._rows[_ROW * index + _ACCESS] >> 1

    def limits(self, index: int) -> list[float] | None:
        """Its lowest and highest value, if the map gives them."""
        return self._limits[self._rows[_ROW * index + _LIMITS]]

    def index_at(self, offset: int) -> int:
        """The register that holds the byte at `offset`."""
        rows = self._rows
        offset >>= 1
        low, high = 0, self.count
        while high - low > 1:
            middle = (low + high) >> 1
            if rows[_ROW * middle + _OFFSET] <= offset:
                low = middle
            else:
                high = middle
        return low

    # Values

    def __getitem__(self, key: str | int) -> "Any":
        index = self.index(key) if isinstance(key, str) else key
        return self.decode(index, self.data, self._rows[_ROW * index + _OFFSET] << 1)

    def __setitem__(self, key: str | int, value: "Any") -> None:
        """It has few variables, so that its frame stays off the heap."""
        row = _ROW * (self.index(key) if isinstance(key, str) else key)
        at, data = self._rows[row + _OFFSET] << 1, self.data
        if self._rows[row + _SHAPE] in _LONGS_LOW_FIRST:
            data[at + 2] = value >> 24 & 0xFF
            data[at + 3] = value >> 16 & 0xFF
        elif self._rows[row + _SHAPE] != _WORD:
            self._put(row // _ROW, at, value)
            return
        data[at] = value >> 8 & 0xFF
        data[at + 1] = value & 0xFF

    def _put(self, index: int, at: int, value: "Any") -> None:
        shape = self._rows[_ROW * index + _SHAPE]
        if shape & 0xFF < codec.IPV4:  # a number, highest byte first
            struct.pack_into(codec.FORMATS[shape & 15], self.data, at, value)
        else:
            self.data[at : at + (shape >> 8)] = self.encode(index, value)

    def decode(self, index: int, source: Bytes, at: int) -> "Any":
        """The value that the register would have with the bytes at `source[at]`."""
        shape = self._rows[_ROW * index + _SHAPE]
        if shape == _WORD:
            return source[at] << 8 | source[at + 1]
        if shape & 0xFF < codec.IPV4:  # a number, highest byte first
            return struct.unpack_from(codec.FORMATS[shape & 15], source, at)[0]
        raw = codec.reorder(source[at : at + (shape >> 8)], shape >> 4 & 15)
        return codec.decode(shape & 15, raw, self.code_page)

    def encode(self, index: int, value: "Any") -> bytes:
        shape = self._rows[_ROW * index + _SHAPE]
        raw = codec.encode(shape & 15, value, shape >> 8, self.code_page)
        return codec.reorder(raw, shape >> 4 & 15)

    def export(self, index: int) -> int | str:
        """Its value, as JSON holds it exactly: a whole number, or its bytes in hex."""
        shape, at = self._rows[_ROW * index + _SHAPE], self.offset(index)
        if shape & 15 < codec.FLOAT32:
            return int(self.decode(index, self.data, at))
        return codec.reorder(self.data[at : at + (shape >> 8)], shape >> 4 & 15).hex()

    def adopt(self, index: int, exported: object) -> None:
        """The reverse of `export`. What does not fit the register is passed over."""
        shape, at = self._rows[_ROW * index + _SHAPE], self.offset(index)
        kind, size = shape & 15, shape >> 8
        if kind < codec.FLOAT32:
            low, high = self.limits(index) or codec.span(kind, size)
            if isinstance(exported, int) and low <= exported <= high:
                self[index] = exported
            return
        try:
            raw = bytes.fromhex(str(exported))
        except ValueError:
            return
        if len(raw) == size:
            raw = codec.reorder(raw, shape >> 4 & 15)
            if self.admits(index, index + 1, raw, -at):
                self.data[at : at + size] = raw

    def spans(self, role: int, indexes: range) -> list[memoryview]:
        """The bytes of those of these registers that have this role, in as few pieces as can be."""
        edges: list[int] = []
        for index in indexes:
            if (self.role(index) == role) != bool(len(edges) & 1):
                edges.append(self.offset(index))
        if len(edges) & 1:
            edges.append(self.offset(indexes[-1]) + self.size(indexes[-1]))
        whole = memoryview(self.data)
        return [whole[edges[at] : edges[at + 1]] for at in range(0, len(edges), 2)]

    def restore_defaults(self, role: int) -> None:
        """A page at a time: a heap that has long been in use has no room for them all."""
        rows, page, first = self._rows, b"", 0
        for row in range(0, len(rows), _ROW):
            if rows[row + _ACCESS] >> 1 == role:
                start, size = rows[row + _OFFSET] << 1, rows[row + _SHAPE] >> 8
                if start + size > first + len(page):
                    self._packed.seek(self._defaults_at + start)
                    page, first = self._packed.read(_PAGE), start
                copy(self.data, start, page, start - first, size)
                if self.words_swapped and size == 4:
                    self._swap_at(start)

    def swap_words(self, swapped: bool) -> None:
        """Change the word order of every 32-bit value, and keep the values."""
        if swapped != self.words_swapped:
            self.words_swapped = swapped
            for index in range(self.count):
                if self.size(index) == 4:
                    self._rows[_ROW * index + _SHAPE] ^= codec.LOW_WORD_FIRST << 4
                    self._swap_at(self.offset(index))

    def set_order(self, index: int, order: int) -> None:
        """From now on, take the register's bytes to be in this order. They are not moved."""
        self._rows[_ROW * index + _SHAPE] = self._rows[_ROW * index + _SHAPE] & 0xFF0F | order << 4

    def _swap_at(self, at: int) -> None:
        self.data[at : at + 4] = codec.reorder(self.data[at : at + 4], codec.LOW_WORD_FIRST)

    # Writes from outside

    def watch(self, key: str | int, watcher: "Callable[[int], None]", count: int = 1) -> None:
        """After a write to the nth of `count` registers from `key` on, call `watcher(n)`."""
        first = self.index(key) if isinstance(key, str) else key
        self._watchers.append((first, first + count, watcher))

    def writable_span(self, start: int, end: int) -> int:
        """The registers in these bytes, as first << 15 | last + 1; -1 unless all are writable."""
        return writable_span(self._rows, self.count, start, end)

    def admits(self, first: int, end: int, words: Bytes, shift: int) -> bool:
        """Whether these registers' limits allow the values at their offsets plus `shift`."""
        rows = self._rows
        for index in range(first, end):
            limits = self._limits[rows[_ROW * index + _LIMITS]]
            if limits:
                value = self.decode(index, words, shift + 2 * rows[_ROW * index + _OFFSET])
                if not limits[0] <= value <= limits[1]:
                    return False
        return True

    def changed(self, first: int, end: int) -> None:
        """Tell the watchers that the registers from index `first` up to `end` were written."""
        for start, stop, watcher in self._watchers:
            if start < end and first < stop:
                index = first if first > start else start  # a call of `max` takes longer
                while index < end and index < stop:
                    watcher(index - start)
                    index += 1


def _blocks(rows: list[list[int]]) -> "array[int]":
    """A table's runs of addresses, as `kernels.locate` takes them."""
    return array("i", [len(rows)] + [number for row in rows for number in row])
