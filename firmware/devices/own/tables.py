"""Reads and writes for a map with quirks, bit fields, write-only rows or hooks.

A read that meets none of these still takes the usual path, since it is within a table's `blocks`.
"""

from array import array

from compat import TYPE_CHECKING, Buffer, const
from kernels import copy, locate
from modbus import dialect
from modbus.register_map import UNASSIGNED
from modbus.registers import Table

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from devices.own.values import Values
    from modbus.image import Image

    Hooks = dict[int, list[Callable[..., object]]]  # by row

_WRITE_REGISTER = const(6)
_READ_WRITE_REGISTERS = const(23)


class Tables:
    """What the tables of one device share."""

    def __init__(self, image: "Image", values: "Values", sheet: "dict[str, Any]") -> None:
        self.image, self.values = image, values
        self.gaps_read_zero = "gaps_read_zero" in sheet
        self.partial_writes = "partial_writes" in sheet
        self.write_only: list[int] = sheet.get("write_only", [])
        self.read_hooks: Hooks = {}  # by carrier; add them before the first `make`
        self.write_hooks: Hooks = {}
        self._blocks: dict[str, tuple[array[int], array[int]]] = {}

    def make(self, name: str, max_quantity: int, runs_on: bool) -> "OwnTable":
        every = self.image.map.tables[name]
        if name not in self._blocks:
            readable = self._without(every, self.write_only)
            self._blocks[name] = readable, self._without(readable, self.read_hooks)
        return OwnTable(self, every, self._blocks[name], max_quantity, runs_on)

    def hides_rows(self) -> bool:
        """Return whether some row cannot be read by a plain copy."""
        return bool(self.write_only or self.read_hooks)

    def _without(self, blocks: "array[int]", rows: "Iterable[int]") -> "array[int]":
        """Return the blocks, with these rows' addresses cut out."""
        if not rows:
            return blocks
        layout, result, cuts = self.image.map, array("i", [0]), sorted(rows, reverse=True)
        for at in range(1, len(blocks), 3):
            first, end, offset = blocks[at], blocks[at + 1], blocks[at + 2]
            while first < end:
                while cuts and layout.offset(cuts[-1]) < offset:
                    cuts.pop()
                stop = min(end, first + (layout.offset(cuts[-1]) - offset) // 2) if cuts else end
                if stop > first:
                    result.extend(array("i", (first, stop, offset)))
                    result[0] += 1
                if stop < end:
                    stop += layout.size(cuts[-1]) // 2
                first, offset = stop, offset + 2 * (stop - first)
        return result


class OwnTable(Table):
    def __init__(
        self,
        shared: Tables,
        every: "array[int]",
        for_reads: "tuple[array[int], array[int]]",
        max_quantity: int,
        runs_on: bool,
    ) -> None:
        """`every` has all blocks; `for_reads` the readable ones, and those of them with no hook."""
        super().__init__(shared.image, for_reads[1], max_quantity)
        self._shared, self._every, self._readable = shared, every, for_reads[0]
        self._skips_read_only = runs_on

    def locate(self, message: Buffer, quantity: int) -> int:
        if not 0 < quantity <= self.max_quantity:
            return dialect.TOO_MANY if quantity else dialect.NO_QUANTITY
        if message[1] == _READ_WRITE_REGISTERS:  # which only asks whether its read is good
            return 0 if self._can_read(_address(message), quantity) else dialect.NO_SUCH_ADDRESS
        offset = locate(self._every, _address(message), quantity)
        return offset if offset >= 0 else dialect.NO_SUCH_ADDRESS

    # Reading

    def read(self, message: Buffer, quantity: int) -> int:
        offset = locate(self.blocks, _address(message), quantity)
        if offset < 0 or not 0 < quantity <= self.max_quantity:
            return self._read_in_parts(message, quantity)
        message[2] = 2 * quantity
        copy(message, 3, self.data, offset, message[2])
        return 3 + message[2]

    def _read_in_parts(self, message: Buffer, quantity: int) -> int:
        words = self.gather(message, quantity)
        if isinstance(words, int):
            return words
        message[2] = len(words)
        message[3 : 3 + len(words)] = words
        return 3 + len(words)

    def gather(self, message: Buffer, quantity: int) -> bytearray | int:
        """Call a read's hooks, and return its words, with 0 in the gaps. Or return a refusal."""
        address = _address(message)
        if not 0 < quantity <= self.max_quantity:
            return dialect.TOO_MANY if quantity else dialect.NO_QUANTITY
        if not self._can_read(address, quantity):
            return dialect.NO_SUCH_ADDRESS
        parts = list(self._parts(address, address + quantity))
        self._call_read_hooks(parts)
        words = bytearray(2 * quantity)
        for at, start, end in parts:
            words[at : at + end - start] = self.image.data[start:end]
        return words

    def _can_read(self, address: int, quantity: int) -> bool:
        every = self._every
        if self._shared.gaps_read_zero and every[0]:
            return every[1] <= address and address + quantity <= every[-2]
        return locate(self._readable, address, quantity) >= 0

    def _parts(self, address: int, end: int) -> "Iterator[tuple[int, int, int]]":
        """Yield each readable part's offset in the reply, and its start and end in the image."""
        blocks = self._readable
        low, high = 0, blocks[0]
        while low < high:
            middle = (low + high) >> 1
            if blocks[2 + 3 * middle] <= address:
                low = middle + 1
            else:
                high = middle
        for at in range(1 + 3 * low, len(blocks), 3):
            first, stop = max(address, blocks[at]), min(end, blocks[at + 1])
            if first >= end:
                return
            start = blocks[at + 2] + 2 * (first - blocks[at])
            yield 2 * (first - address), start, start + 2 * (stop - first)

    def _call_read_hooks(self, parts: list[tuple[int, int, int]]) -> None:
        """Call each hook once, however many of its rows are read."""
        layout, hooks, due = self.image.map, self._shared.read_hooks, []
        for _, start, end in parts if hooks else ():
            for index in range(layout.index_at(start), layout.index_at(end - 1) + 1):
                for hook in hooks.get(index, ()):
                    if hook not in due:
                        due.append(hook)
        for hook in due:
            hook()

    # Writing

    def write(self, message: Buffer, quantity: int, words: Buffer, start: int) -> int:
        if not 0 < quantity <= self.max_quantity:
            return dialect.TOO_MANY if quantity else dialect.NO_QUANTITY
        offset = locate(self._every, _address(message), quantity)
        if offset < 0:
            return dialect.NO_SUCH_ADDRESS
        image, layout, end = self.image, self.image.map, offset + 2 * quantity
        touched = range(layout.index_at(offset), layout.index_at(end - 1) + 1)
        rows = [index for index in touched if layout.writable[index]]
        if not self._may_skip_the_others(touched):
            return dialect.READ_ONLY
        if not rows:
            return 6
        if not self._shared.partial_writes and (
            layout.offset(rows[0]) < offset or self._end_of(rows[-1]) > end
        ):
            return dialect.TOO_WIDE if message[1] == _WRITE_REGISTER else dialect.PART_OF_VALUE
        base = layout.offset(touched[0])
        new = image.data[base : self._end_of(touched[-1])]
        new[offset - base : end - base] = bytes(words[start : start + 2 * quantity])
        return self._store(rows, new, base)

    def _may_skip_the_others(self, touched: range) -> bool:
        layout = self.image.map
        if self._skips_read_only and layout.writable[touched[0]]:
            return True
        return all(layout.writable[at] or layout.role(at) == UNASSIGNED for at in touched)

    def _store(self, rows: list[int], new: bytearray, base: int) -> int:
        """Check and store these rows' `new` bytes, which stand for the image from `base` on."""
        image, values, hooks = self.image, self._shared.values, self._shared.write_hooks
        written: list[tuple[int, Any]] = []
        for index in rows:
            self._decode(index, new, image.map.offset(index) - base, written)
        for index, number in written:
            limits = image.map.limits(index)
            if limits and not limits[0] <= number <= limits[1]:
                return dialect.OUT_OF_RANGE
        for index, number in written:
            for hook in hooks.get(index, ()):
                hook(values.scaled(index, number))
        for index in rows:
            start, end = image.map.offset(index), self._end_of(index)
            image.data[start:end] = new[start - base : end - base]
        image.watchers.notify(rows[0], rows[-1] + 1)
        return 6

    def _decode(self, row: int, new: bytearray, at: int, written: "list[tuple[int, Any]]") -> None:
        """Add a row's and its fields' new numbers to `written`. A read-only field stays."""
        image, fields = self.image, self._shared.values.fields
        whole = image.decode(row, new, at)
        if fields:
            for index in fields.within(row):
                if image.map.writable[index]:
                    written.append((index, fields.extract(index, whole)))
                else:
                    whole = fields.insert(index, whole, fields[index])
                    new[at : at + image.map.size(row)] = image.encode(row, whole)
        written.append((row, whole))

    def _end_of(self, index: int) -> int:
        return self.image.map.offset(index) + self.image.map.size(index)


def read_bits(table: OwnTable, message: Buffer, size: int) -> int:
    """Answer function 1 or 2."""
    if size != 6:
        return dialect.MALFORMED
    quantity = message[4] << 8 | message[5]
    words = table.gather(message, quantity)
    if isinstance(words, int):
        return words
    message[2] = count = (quantity + 7) >> 3
    message[3 : 3 + count] = bytes(count)
    for bit in range(quantity):
        message[3 + (bit >> 3)] |= words[2 * bit + 1] << (bit & 7)
    return 3 + count


def _address(message: Buffer) -> int:
    return message[2] << 8 | message[3]
