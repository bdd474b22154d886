"""Functions 1, 2, 5 and 15: reading and writing bits. In the image a bit is a word, 0 or 1."""

from compat import Buffer
from modbus import dialect
from modbus.registers import Table, quantity_to_write


def read_bits(table: Table, message: Buffer, size: int) -> int:
    if size != 6:
        return dialect.MALFORMED
    quantity = message[4] << 8 | message[5]
    offset = table.locate(message, quantity)
    if offset < 0:
        return offset
    pack_bits(message, 3, table.data, offset, quantity)
    message[2] = (quantity + 7) >> 3
    return 3 + message[2]


def pack_bits(message: Buffer, at: int, data: bytearray, offset: int, quantity: int) -> None:
    for bit in range(quantity):
        if not bit & 7:
            message[at + (bit >> 3)] = 0
        message[at + (bit >> 3)] |= data[offset + 2 * bit + 1] << (bit & 7)


def unpack_bits(message: Buffer, at: int, quantity: int) -> bytearray:
    words = bytearray(2 * quantity)
    for bit in range(quantity):
        words[2 * bit + 1] = message[at + (bit >> 3)] >> (bit & 7) & 1
    return words


def write_coil(table: Table, message: Buffer, size: int) -> int:
    if size != 6:
        return dialect.MALFORMED
    if message[4] not in (0x00, 0xFF) or message[5]:
        return dialect.BAD_COIL_VALUE
    return table.write(message, 1, bytearray((0, message[4] & 1)), 0)


def write_coils(table: Table, message: Buffer, size: int) -> int:
    quantity = quantity_to_write(message, size, 1)
    if quantity < 0:
        return quantity
    return table.write(message, quantity, unpack_bits(message, 7, quantity), 0)
