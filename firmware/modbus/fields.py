"""A map made of typed fields, as flow computers have: each is a run of points of one type.

Fields can be moved, can send their words swapped, and can count values instead of registers. The
image is the same in every case.
"""

import struct
from array import array

from compat import TYPE_CHECKING, Buffer, const
from kernels import copy, locate
from modbus import dialect
from modbus.registers import Table

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from modbus.image import Image

BIT = ">H"
_MAX_BYTES = const(250)


class Field:
    """`field[n]` is point n, counted from 1. `layout` is its type, as `struct` writes it."""

    def __init__(self, image: "Image", first: int, points: int, layout: str, start: int) -> None:
        self.first = first  # its first point's index in the image
        self.points = points
        self.layout = layout
        self.size = struct.calcsize(layout)
        self.is_bits = layout == BIT
        self.start = self.end = start  # `Fields.update_blocks` sets the end
        self.swapped = False  # the two words of each 32 bits
        # Returns whether a point accepts a value. Without it, a field of registers is read-only.
        self.accepts: Callable[[int, Any], bool] | None = None
        self.data = image.data
        self._point_0_offset = image.map.offset(first) - self.size

    def offset(self, point: int) -> int:
        return self._point_0_offset + self.size * point

    def __getitem__(self, point: int) -> "Any":
        at = self._point_0_offset + self.size * point
        return struct.unpack_from(self.layout, self.data, at)[0]

    def __setitem__(self, point: int, value: "Any") -> None:
        struct.pack_into(self.layout, self.data, self._point_0_offset + self.size * point, value)

    def fill(self, point: int, values: "Any") -> None:
        """Set the points from this one on."""
        layout = f">{len(values)}{self.layout[1]}"
        struct.pack_into(layout, self.data, self.offset(point), *values)


class Fields:
    def __init__(self, image: "Image", fields: list[Field]) -> None:
        self.image = image
        self.fields = fields
        self.counts_registers = True  # else an address holds a whole value
        self.blocks = array("i")  # of the fields that can be read by a plain copy
        self.update_blocks()

    def update_blocks(self) -> None:
        """Recompute `blocks`, after a change of `counts_registers`, `start` or `swapped`."""
        spans = []
        for at, field in enumerate(self.fields):
            field.end = field.start + field.points * self.step(field)
            if not field.is_bits:
                spans.append((field.start, field.end, at))
        spans.sort()
        numbers = [0]
        if self.counts_registers and all(a[1] <= b[0] for a, b in zip(spans, spans[1:])):
            for start, end, at in spans:
                field = self.fields[at]
                if field.size == 2 or not field.swapped:
                    numbers += [start, end, field.offset(1) | self.step(field) - 1 << 24]
                    numbers[0] += 1
        self.blocks[:] = array("i", numbers)

    def step(self, field: Field) -> int:
        """Return how many addresses a point takes."""
        return field.size >> 1 if self.counts_registers else 1

    def at(self, address: int, is_bits: bool) -> Field | None:
        """Return the field of bits, or of registers, that has this address."""
        for field in self.fields:
            if field.start <= address < field.end and field.is_bits == is_bits:
                return field
        return None

    def fetch(self, field: Field, offset: int, count: int, to: Buffer, at: int, swap: bool) -> None:
        copy(to, at, field.data, offset, count)
        if swap and field.size > 2:
            _swap_words(to, at, count)

    def store(self, field: Field, offset: int, data: bytearray, swap: bool) -> None:
        """Store values from the wire. A point that does not accept its value stays as it is."""
        if swap and field.size > 2:
            _swap_words(data, 0, len(data))
        point = (offset - field.offset(0)) // field.size
        for at in range(0, len(data), field.size):
            if not field.accepts or field.accepts(
                point, struct.unpack_from(field.layout, data, at)[0]
            ):
                copy(field.data, offset + at, data, at, field.size)
                self.image.watchers.notify(field.first + point - 1, field.first + point)
            point += 1


class FieldTable(Table):
    """The coils or the registers of a map of fields."""

    def __init__(self, fields: Fields, is_bits: bool, max_quantity: int) -> None:
        super().__init__(fields.image, fields.blocks, max_quantity)
        self._fields = fields
        self._is_bits = is_bits
        self._field = fields.fields[0]  # the one that `locate` found

    def width(self, message: Buffer) -> int:
        if self._fields.counts_registers:
            return 2
        field = self._fields.at(message[2] << 8 | message[3], False)
        return field.size if field else self.locate(message, 1)

    def locate(self, message: Buffer, quantity: int) -> int:
        address = message[2] << 8 | message[3]
        field = self._fields.at(address, self._is_bits)
        if not field:
            elsewhere = self._fields.at(address, not self._is_bits)
            return dialect.WRONG_TABLE if elsewhere else dialect.NO_SUCH_ADDRESS
        step = self._fields.step(field)
        if not quantity:
            return dialect.NO_QUANTITY
        if quantity > self.max_quantity or (
            not field.is_bits and quantity * field.size > _MAX_BYTES * step
        ):
            return dialect.TOO_MANY
        if address + quantity > field.end:
            return dialect.NO_SUCH_ADDRESS
        address -= field.start
        if address % step or quantity % step:
            return dialect.PART_OF_VALUE
        self._field = field
        return field.offset(1 + address // step)

    def read(self, message: Buffer, quantity: int) -> int:
        offset = locate(self.blocks, message[2] << 8 | message[3], quantity)
        if offset < 0 or not 0 < quantity <= self.max_quantity:
            return self._read_by_field(message, quantity)
        message[2] = 2 * quantity
        copy(message, 3, self.data, offset, message[2])
        return 3 + message[2]

    def _read_by_field(self, message: Buffer, quantity: int) -> int:
        offset = self.locate(message, quantity)
        if offset < 0:
            return offset
        message[2] = quantity * self.width(message)
        self._fetch(offset, message)
        return 3 + message[2]

    def _fetch(self, offset: int, message: Buffer) -> None:
        field = self._field
        self._fields.fetch(field, offset, message[2], message, 3, field.swapped)

    def write(self, message: Buffer, quantity: int, words: Buffer, start: int) -> int:
        offset = self.locate(message, quantity)
        field = self._field
        if self._is_bits:
            # Unchanged bits need no watcher. But a field with limits must still refuse a 1.
            unchanged = offset >= 0 and self.data[offset : offset + 2 * quantity] == words
            if unchanged and not (self.image.map.limits(field.first) and any(words)):
                return 6
            return super().write(message, quantity, words, start)
        if offset < 0 or not field.accepts:
            return offset if offset < 0 else dialect.READ_ONLY
        data = bytearray(words[start : start + quantity * self.width(message)])
        self._fields.store(field, offset, data, field.swapped)
        return 6


def _swap_words(data: Buffer, start: int, count: int) -> None:
    for at in range(start, start + count, 4):
        data[at], data[at + 2] = data[at + 2], data[at]
        data[at + 1], data[at + 3] = data[at + 3], data[at + 1]
