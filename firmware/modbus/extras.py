"""Functions 22 and 23, which both read and write; and the way to 17 and 43."""

from compat import TYPE_CHECKING, Buffer, const
from modbus import dialect, identity

if TYPE_CHECKING:
    from collections.abc import Callable

    from modbus.registers import Table
    from modbus.slave import Function, Slave

_MOST_WRITTEN = const(121)  # by function 23


def function(code: int, slave: "Slave", table: "Callable[[str, int], Table]") -> "Function":
    if code == 22:
        return mask_write_register, table("holding", 1)
    if code == 23:
        rules = slave.dialect
        writing = table("holding", min(rules.max_write_registers, _MOST_WRITTEN))
        return read_write_registers, (table("holding", rules.max_read_registers), writing)
    return {17: identity.report_server_id, 43: identity.read_identification}[code], slave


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
    """The write comes first, but not before the read is known to be good."""
    reading, writing = tables
    if size < 11 or size != 11 + message[10]:
        return dialect.MALFORMED
    to_read, to_write = message[4] << 8 | message[5], message[8] << 8 | message[9]
    if not 0 < to_write <= writing.most:
        return dialect.TOO_MANY if to_write else dialect.NO_QUANTITY
    if message[10] != 2 * to_write:
        return dialect.WRONG_BYTE_COUNT
    outcome = reading.locate(message, to_read)
    if outcome >= 0:
        as_a_write = bytearray((message[0], message[1], message[6], message[7]))
        outcome = writing.write(as_a_write, to_write, message, 11)
    return reading.read(message, to_read) if outcome >= 0 else outcome
