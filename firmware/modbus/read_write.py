"""Functions 22 and 23, which read and write registers in one request."""

from compat import TYPE_CHECKING, Buffer
from modbus import dialect

if TYPE_CHECKING:
    from modbus.registers import Table


def mask_write_register(table: "Table", message: Buffer, size: int) -> int:
    if size != 8:
        return dialect.MALFORMED
    offset = table.locate(message, 1)
    if offset < 0:
        return offset
    word = bytearray(2)
    for at in (0, 1):
        and_mask, or_mask = message[4 + at], message[6 + at]
        word[at] = table.data[offset + at] & and_mask | or_mask & ~and_mask
    outcome = table.write(message, 1, word, 0)
    return size if outcome > 0 else outcome


def read_write_registers(tables: "tuple[Table, Table]", message: Buffer, size: int) -> int:
    """Write, then read. Nothing is written unless the read is valid too."""
    reading, writing = tables
    if size < 11 or size != 11 + message[10]:
        return dialect.MALFORMED
    to_read, to_write = message[4] << 8 | message[5], message[8] << 8 | message[9]
    if not 0 < to_write <= writing.max_quantity:
        return dialect.TOO_MANY if to_write else dialect.NO_QUANTITY
    if message[10] != 2 * to_write:
        return dialect.WRONG_BYTE_COUNT
    outcome = reading.locate(message, to_read)
    if outcome >= 0:
        as_a_write = bytearray((message[0], message[1], message[6], message[7]))
        outcome = writing.write(as_a_write, to_write, message, 11)
    return reading.read(message, to_read) if outcome >= 0 else outcome
