"""A master's poll blocks, and the checks that the flow processor makes on them as it starts."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from modtwin.config.device_file.coms0300.fields import ADDRESSES, BOOLEAN, DATATYPES, INTEGER, Field
from modtwin.config.device_file.coms0300.syntax import (
    OUT_OF_RANGE,
    UNREADABLE,
    Entry,
    Parameters,
    describe_allowed,
)

_COUNT = "NUMBER_OF_POLLBLOCKS_TO_USE"
_MAX_BLOCKS = 20
_COLUMNS = ("SLAVEID", "MASTERREG", "SLAVEREG", "N_POINTS", "FUNC", "DATATYPE", "DATANOT", "DELAY")
_BIT_FUNCTIONS, _REGISTER_FUNCTIONS = (1, 2, 5, 15), (3, 4, 6, 16)
_READS = (1, 2, 3, 4)
_MAX_BITS_READ, _MAX_BITS_WRITTEN = 2000, 1968  # of data in one frame

# The manual's error number, and the message. Only the first problem is reported.
Problems = Iterator[tuple[int, str]]


class Block(NamedTuple):
    slave_id: int
    master_register: int
    slave_register: int
    points: int
    function: int
    datatype: int
    reversed: int
    delay: int


def read_poll_blocks(file: Parameters, fields: list[Field]) -> str:
    """Read and check the poll blocks, and return them as the firmware's setting `poll_blocks`."""
    error = 1008 if file.any_number(_COUNT) > _MAX_BLOCKS else OUT_OF_RANGE
    count = file.number(_COUNT, range(1, _MAX_BLOCKS + 1), error)
    if len(file.rows) < count:
        message = f"{_COUNT} is {count}, but the table has {len(file.rows)}; add rows, or lower it"
        raise file.error(UNREADABLE, file.line_of(_COUNT), message)
    blocks = []
    for number, row in enumerate(file.rows[:count], 1):
        name = f"poll block {number}"
        block = _parse(file, name, row)
        for error, message in _problems(block, fields):
            raise file.error(error, row.line, f"{name}: {message}")
        blocks.append(",".join(map(str, (*block[:5], block.reversed, block.delay))))
    return ";".join(blocks)


def _parse(file: Parameters, name: str, row: Entry) -> Block:
    cells = re.findall(r"# ?[^#\s,;]+(?:[,;]\d+)*|[^\s,;]+", row.text)
    if len(cells) != len(_COLUMNS):
        message = f"{name} has {len(cells)} values; give {', '.join(_COLUMNS)}, each after a #"
        raise file.error(UNREADABLE, row.line, message)
    columns = zip(_COLUMNS, cells, strict=True)
    return Block(*(file.whole(f"{name}: {key}", Entry(row.line, cell)) for key, cell in columns))


def _problems(block: Block, fields: list[Field]) -> Problems:
    yield from _out_of_range(block)
    yield from _unfit_for_function(block)
    yield from _misplaced(block, fields)


def _out_of_range(block: Block) -> Problems:
    functions = sorted(_BIT_FUNCTIONS + _REGISTER_FUNCTIONS)
    for key, value, allowed, error in (
        ("SLAVEID", block.slave_id, range(248), 1010),
        ("FUNC", block.function, functions, 1016 if 1 <= block.function <= 16 else OUT_OF_RANGE),
        ("DATATYPE", block.datatype, list(DATATYPES), 1014),
        ("DATANOT", block.reversed, (0, 1), OUT_OF_RANGE),
        ("DELAY", block.delay, range(1, 30_001), OUT_OF_RANGE),
    ):
        if value not in allowed:
            yield error, f"{key} is {value}; make it {describe_allowed(allowed)}"
    if block.points < 1:
        yield 1013, f"N_POINTS is {block.points}; make it 1 or more"


def _unfit_for_function(block: Block) -> Problems:
    function, datatype = block.function, DATATYPES[block.datatype]
    if block.slave_id == 0 and function in _READS:
        yield 1011, f"function {function} reads, and cannot be broadcast; make SLAVEID 1 to 247"
    functions = _BIT_FUNCTIONS if datatype is BOOLEAN else _REGISTER_FUNCTIONS
    if function not in functions:
        yield (
            1016,
            f"function {function} carries no {datatype.name}; use {describe_allowed(functions)}",
        )
    if function in (5, 6) and block.points != 1:
        yield (
            1012,
            f"function {function} carries one point; make N_POINTS 1, or use {function + 10}",
        )
    max_points = (_MAX_BITS_READ if function in _READS else _MAX_BITS_WRITTEN) // datatype.bits
    if block.points > max_points:
        yield 1017, f"{block.points} points do not fit a frame; make N_POINTS {max_points} or less"


def _misplaced(block: Block, fields: list[Field]) -> Problems:
    address, datatype = block.master_register, DATATYPES[block.datatype]
    same_type = " or ".join(str(field) for field in fields if field.datatype is datatype)
    containing = [field for field in fields if field.start <= address <= field.last]
    if not containing:
        yield 1015, f"MASTERREG {address} is in no field; choose an address in {same_type}"
        return
    # A field of bits may have the same addresses as one of registers.
    field = next((field for field in containing if field.datatype is datatype), containing[0])
    if field.datatype is not datatype:
        message = f"make DATATYPE {field.datatype}, or choose an address in {same_type}"
        yield 1014, f"DATATYPE is {datatype}, but MASTERREG {address} is in {field}; {message}"
    if block.function == 6 and datatype is not INTEGER and field.step > 1:
        yield 1009, "when Modicon-compatible, function 6 carries only an integer; use 16"
    before, within = divmod(address - field.start, field.step)
    if within:
        yield 1015, f"MASTERREG {address} is inside a {datatype.name}; make it {address - within}"
    if block.points > (room := field.points - before):
        yield 1015, f"it runs past the end of {field}; make N_POINTS {room} or less"
    if block.function in _READS and not field.writable:
        writable = " or ".join(str(field) for field in fields if field.writable)
        message = f"read into {writable}, or send with function {15 if field.is_bits else 16}"
        yield 1015, f"function {block.function} would write to the read-only {field}; {message}"
    starts = range(len(ADDRESSES) - block.points * field.step + 1)
    if block.slave_register not in starts:
        yield 1015, f"SLAVEREG is {block.slave_register}; make it {describe_allowed(starts)}"
