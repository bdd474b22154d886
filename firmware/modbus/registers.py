"""Functions 3, 4, 6 and 16: reading and writing registers."""

from array import array

from compat import Buffer, const
from kernels import copy, locate, update, writable_span
from modbus import dialect
from modbus.image import Image
from modbus.register_map import UNASSIGNED

_HAS_LIMITS = const(1 << 14)  # in the result of `writable_span`


class Table:
    """One of the four tables, as a function reaches it: up to `max_quantity` addresses at once."""

    def __init__(
        self, image: "Image", blocks: "array[int]", max_quantity: int, runs_on: bool = False
    ) -> None:
        self.image = image
        self.data = image.data
        self.blocks = blocks
        self.max_quantity = max_quantity
        self._runs_on = runs_on

    def locate(self, message: Buffer, quantity: int) -> int:
        """Return the offset in the image of the request's first address, or a refusal."""
        if not 0 < quantity <= self.max_quantity:
            return dialect.TOO_MANY if quantity else dialect.NO_QUANTITY
        offset = locate(self.blocks, message[2] << 8 | message[3], quantity)
        return offset if offset >= 0 else dialect.NO_SUCH_ADDRESS

    def width(self, message: Buffer) -> int:
        """Return how many bytes the request's first address holds, or a refusal."""
        return 2

    def read(self, message: Buffer, quantity: int) -> int:
        """Write the reply to a read of registers. Return its size, or a refusal."""
        offset = self.locate(message, quantity)
        if offset < 0:
            return offset
        message[2] = 2 * quantity
        copy(message, 3, self.data, offset, message[2])
        return 3 + message[2]

    def write(self, message: Buffer, quantity: int, words: Buffer, start: int) -> int:
        """Store the words from `words[start]` on, all or none. Return 6, or a refusal."""
        offset = self.locate(message, quantity)
        if offset < 0:
            return offset
        image, end = self.image, offset + 2 * quantity
        columns = image.map
        span = writable_span(columns.word_offsets, columns.writable, columns.count, offset, end)
        if span < 0:
            return self._write_partly(message[1], offset, end, words, start - offset)
        first, stop = span >> 15, span & 0x3FFF
        if span & _HAS_LIMITS and not image.within_limits(first, stop, words, start - offset):
            return dialect.OUT_OF_RANGE
        image.watchers.notify(first, stop, update(self.data, offset, words, start, end - offset))
        return 6

    def _write_partly(self, function: int, start: int, end: int, words: Buffer, shift: int) -> int:
        """Write bytes of the image that include a read-only register, or only part of a value."""
        image = self.image
        first, last = image.map.index_at(start), image.map.index_at(end - 1)
        taken = [index for index in range(first, last + 1) if image.map.writable[index]]
        if len(taken) <= last - first and not self._may_ignore(first, last):
            return dialect.READ_ONLY
        if not taken:
            return 6
        last_end = image.map.offset(taken[-1]) + image.map.size(taken[-1])
        if image.map.offset(taken[0]) < start or last_end > end:
            return dialect.TOO_WIDE if function == 6 else dialect.PART_OF_VALUE
        if not all(image.within_limits(index, index + 1, words, shift) for index in taken):
            return dialect.OUT_OF_RANGE
        for index in taken:
            start = image.map.offset(index)
            copy(self.data, start, words, shift + start, image.map.size(index))
        image.watchers.notify(taken[0], taken[-1] + 1)
        return 6

    def _may_ignore(self, first: int, last: int) -> bool:
        """Return whether a write may skip the read-only registers among these."""
        image = self.image
        if self._runs_on:
            return image.map.writable[first] > 0
        return all(
            image.map.writable[at] or image.map.role(at) == UNASSIGNED
            for at in range(first, last + 1)
        )


def quantity_to_write(message: Buffer, size: int, bits_each: int) -> int:
    """Return the quantity of function 15 or 16, or a refusal if the byte count disagrees."""
    if size < 7 or size != 7 + message[6]:
        return dialect.MALFORMED
    quantity = message[4] << 8 | message[5]
    return quantity if message[6] == (quantity * bits_each + 7) >> 3 else dialect.WRONG_BYTE_COUNT


def read_registers(table: Table, message: Buffer, size: int) -> int:
    return table.read(message, message[4] << 8 | message[5]) if size == 6 else dialect.MALFORMED


def write_register(table: Table, message: Buffer, size: int) -> int:
    width = table.width(message) if size >= 6 else dialect.MALFORMED
    if width < 0 or size != 4 + width:
        return width if width < 0 else dialect.MALFORMED
    outcome = table.write(message, 1, message, 4)
    return size if outcome > 0 else outcome


def write_registers(table: Table, message: Buffer, size: int) -> int:
    if size < 7:
        return dialect.MALFORMED
    # No frame has room for more than 123 registers, so the quantity is checked before the data.
    if message[4] << 8 | message[5] > table.max_quantity:
        return dialect.TOO_MANY
    width = table.width(message)
    quantity = quantity_to_write(message, size, 8 * width) if width > 0 else width
    return table.write(message, quantity, message, 7) if quantity >= 0 else quantity
