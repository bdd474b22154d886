"""The blank device's names: a table and an address, and perhaps a type and a byte order.

For example `holding100`, `coil5`, `input0x10:float32` and `holding2:uint32:cdab`. An address alone
is a holding register.
"""

import struct

from compat import TYPE_CHECKING, const
from devices.blank.memory import ADDRESSES, TABLES
from modbus import codec
from world import World
from world.errors import UsageError
from world.parsers import Real, Whole, flag
from world.registers import NamedRegisters

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from devices.blank.memory import Memory
    from modbus.image import Image

# Both in the order of their numbers in `codec`.
_TYPES = ("bool", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64")
_ORDERS = ("abcd", "badc", "cdab", "dcba")
_FIRST_WORD_TABLE = const(2)
_ADDRESS = Whole(0, ADDRESSES - 1)
_LARGEST = {codec.FLOAT32: 3.4028234e38, codec.FLOAT64: 1.7976931348623e308}


class BlankWorld(World):
    def __init__(self, image: "Image", memory: "Memory") -> None:
        super().__init__(_Addresses(image, memory))
        self._listed: list[str] = []

    def names_page(self, start: int, end: int) -> "Iterator[str]":
        """Return a page of names. They are listed once, for the first page."""
        if not start or not self._listed:
            self._listed = list(self.names())
        return (name for name in self._listed[max(0, start) : max(0, end)])


class _Addresses(NamedRegisters):
    """Gives the world every address. An index holds the table, address, type and order."""

    def __init__(self, image: "Image", memory: "Memory") -> None:
        super().__init__(image)
        self._memory = memory

    def names(self) -> "Iterable[str]":
        runs = self._memory.touched_runs()
        return (f"{table}{address}" for table, first, end in runs for address in range(first, end))

    def find(self, name: str) -> int:
        table, rest = TABLES.index("holding"), name.lower()
        for number, word in enumerate(TABLES):
            if rest.startswith(word):
                table, rest = number, rest[len(word) :].lstrip(":_ ")
        if rest == name.lower() and not rest[:1].isdigit():
            return -1
        parts = rest.split(":")
        try:
            address, kind, order = _ADDRESS(parts[0]), codec.BOOL, 0
            if table >= _FIRST_WORD_TABLE:
                kind = _TYPES.index(parts.pop(1), 1) if parts[1:] else codec.UINT16
                order = _ORDERS.index(parts.pop(1)) if parts[1:] else 0
            if not parts[1:] and address + _size(kind) // 2 <= ADDRESSES:
                return (table * ADDRESSES + address) << 6 | kind << 2 | order
        except ValueError:
            pass
        raise UsageError(
            f"{name!r} is no address from 0 to 65535; write one like coil5, holding100, "
            "input0:float32 or holding2:uint32:cdab"
        )

    def can_set(self, index: int) -> bool:
        return True

    def read(self, index: int) -> object:
        at, kind = 2 * (index >> 6), index >> 2 & 15
        raw = codec.reorder(self._memory.data[at : at + _size(kind)], index & 3)
        return codec.decode(kind, raw, "")

    def parse(self, index: int, value: "Any") -> "Any":
        kind = index >> 2 & 15
        if kind == codec.BOOL:
            return flag(value)
        if kind >= codec.FLOAT32:
            is_no_number = str(value).lower() in ("nan", "inf", "-inf")
            return float(value) if is_no_number else Real(-_LARGEST[kind], _LARGEST[kind])(value)
        if kind == codec.UINT16:
            return Whole(-0x8000, 0xFFFF)(value) & 0xFFFF
        return Whole(*codec.integer_range(kind, _size(kind)))(value)

    def write(self, index: int, value: "Any") -> None:
        words = codec.reorder(codec.encode(index >> 2 & 15, value, 0, ""), index & 3)
        table, address = divmod(index >> 6, ADDRESSES)
        self._memory.touch(table, address, len(words) // 2)
        self._memory.store(self._memory.offset(table, address), words)


def _size(kind: int) -> int:
    return struct.calcsize(codec.FORMATS[kind])
