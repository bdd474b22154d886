"""The table of function codes. A module that a device's dialect does not need is not imported."""

from compat import TYPE_CHECKING, Buffer, const
from modbus import MAX_MESSAGE, dialect, registers

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from modbus.files import Files
    from modbus.registers import Table

    # A handler, and what it works on. `handler(subject, message, size)` writes the reply over the
    # request, and returns the reply's size or a refusal of `modbus.dialect`.
    Function = tuple[Callable[[Any, Buffer, int], int], Any]
    MakeTable = Callable[[str, int], Table]  # from a table's name and the largest quantity

BROADCAST_FUNCTIONS = (5, 6, 15, 16, 21, 22)
_MAX_READ_WRITE = const(121)  # registers that function 23 writes


def make_function(
    code: int, rules: dialect.Dialect, table: "MakeTable", files: "Files | None", slave: object
) -> "Function":
    """Return the handler of a function code, and what it works on."""
    if code in (3, 4):
        name = "holding" if code == 3 or rules.one_map else "input"
        return registers.read_registers, table(name, rules.max_read_registers)
    if code == 6:
        return registers.write_register, table("holding", 1)
    if code == 16:
        return registers.write_registers, table("holding", rules.max_write_registers)
    if code == 8:
        return _diagnostics, None
    if code in (20, 21):
        from modbus.files import Files, read_file_records, write_file_records

        if code == 21:
            return write_file_records, files or Files()
        return read_file_records, (files or Files(), rules.max_file_records)
    if code in (17, 43):
        from modbus.identity import read_identification, report_server_id

        return report_server_id if code == 17 else read_identification, slave
    if code in (22, 23):
        from modbus.read_write import mask_write_register, read_write_registers

        if code == 22:
            return mask_write_register, table("holding", 1)
        writing = table("holding", min(rules.max_write_registers, _MAX_READ_WRITE))
        return read_write_registers, (table("holding", rules.max_read_registers), writing)
    from modbus.bits import read_bits, write_coil, write_coils

    handler, name, max_quantity = {
        1: (read_bits, "coil", rules.max_read_bits),
        2: (read_bits, "coil" if rules.one_map else "discrete", rules.max_read_bits),
        5: (write_coil, "coil", 1),
        15: (write_coils, "coil", rules.max_write_bits),
    }[code]
    return handler, table(name, max_quantity)


def _diagnostics(_: None, message: Buffer, size: int) -> int:
    """Answer function 8. Its only sub-function here is 0, which returns the request."""
    if not 4 <= size <= MAX_MESSAGE:  # TCP lets a longer one in, which no reply can hold
        return dialect.MALFORMED
    if message[2] or message[3]:
        return dialect.UNKNOWN_FUNCTION
    return size


def _unknown(_: None, message: Buffer, size: int) -> int:
    return dialect.UNKNOWN_FUNCTION


UNKNOWN: "Function" = (_unknown, None)
