"""From a sheet's rows to registers, each checked by itself and against the others."""

import re
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from modtwin.errors import ModtwinError, unknown
from modtwin.maps.own.decoding import as_typed
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.numbers import Numbers
from modtwin.maps.own.sheet import RowError, Sheet
from modtwin.maps.register import BIT_TABLES, Register, Value, by_address

MAX_ADDRESSES = 0x10000  # in all tables together: a packed map's offsets have 16 bits
WORLD_NAMES = (
    *("word_order", "byte_order", "storage_fault"),
    *("modbus_requests", "modbus_exceptions", "modbus_dropped"),
)
_MAX_NAME_LENGTH = 64
_SCALES = (Fraction(1, 10**18), 10**18)

# Our word for each thing, and what else it is called. Case, spaces and dashes do not count.
_TABLES = {
    "coil": "coils",
    "discrete": "discretes discreteinput discreteinputs",
    "input": "inputs inputregister inputregisters",
    "holding": "holdings holdingregister holdingregisters",
}
_TYPES = {
    "bool": "boolean bit",
    "int16": "i16 s16 sint16",
    "uint16": "u16 word",
    "int32": "i32 s32 sint32 dint",
    "uint32": "u32 dword udint",
    "int64": "i64 s64 sint64 lint",
    "uint64": "u64 lword ulint",
    "float32": "f32 float real",
    "float64": "f64 double lreal",
}
_ACCESS = {"r": "ro read readonly", "rw": "readwrite"}
_ROLES = {"setting": "", "total": "", "world": "", "live": ""}
_FLAGS = {
    "0": "false off no falsch faux falso ложь",
    "1": "true on yes wahr vrai vero verdadero истина",
}
_NUMBER_COLUMNS = ("address", "default", "min", "max", "scale")
_NOTHING = ("", "-", "–", "—", "n/a")
_STRING = re.compile(r"(?:string|str|char|ascii)[\[(]?([0-9]{0,4})[\])]?")
_LIKE_AN_ADDRESS = re.compile(r"(0x[0-9a-f]+|[0-9]+)(-(0x[0-9a-f]+|[0-9]+))?", re.IGNORECASE)


def read_registers(sheet: Sheet) -> tuple[Register, ...]:
    """Return the sheet's registers, sorted by table and address."""
    cells = (
        row[column]
        for row in sheet.rows.values()
        for column in _NUMBER_COLUMNS
        if column != "default" or not _STRING.fullmatch(_normalised(row["type"]))
    )
    numbers = Numbers(sheet.notes.decimal, sheet.separator, cells)
    registers: list[Register] = []
    row_of: dict[str, int] = {}
    addresses = 0
    for number, row in sheet.rows.items():
        try:
            register = _register(row, sheet.notes, numbers)
        except ModtwinError as error:
            name = _name(row)[:_MAX_NAME_LENGTH]
            named = not name or str(error).startswith(f"{name} must ")
            raise RowError(number, error if named else f"{name}: {error}") from None
        if register.name in row_of:
            other = row_of[register.name]
            raise RowError(number, f"{register.name} is the name in row {other} too; rename one")
        addresses += register.count
        if addresses > MAX_ADDRESSES:
            limit = f"{MAX_ADDRESSES:,} addresses in all its tables"
            raise RowError(number, f"with {register.name} the map has over {limit}; leave some out")
        row_of[register.name] = number
        registers.append(register)
    registers.sort(key=by_address)
    for earlier, later in pairwise(registers):
        if earlier.table == later.table and earlier.address + earlier.count > later.address:
            raise RowError(
                row_of[later.name],
                f"{_location(later)} overlaps {_location(earlier)} in row {row_of[earlier.name]}; "
                "move one, or check their types",
            )
    return tuple(registers)


def _location(register: Register) -> str:
    last = f" to {register.address + register.count - 1}" if register.count > 1 else ""
    return f"{register.name} ({register.type} at {register.table} {register.address}{last})"


def _register(row: dict[str, str], notes: Notes, numbers: Numbers) -> Register:
    for column in ("name", "table", "address"):
        if not row[column]:
            raise ModtwinError(f"it has no {column}; give it one, or start the row with #")
    _check_name(name := _name(row))
    table = _word("table", row["table"], _TABLES)
    address = numbers.address(row["address"], table, notes.addresses)
    shape = Register(name, table, 0, _type(row["type"], table))
    if address <= 0xFFFF < address + shape.count - 1:
        raise ModtwinError(f"its {shape.type} at {address} runs past address 65535; move it")
    writable = _is_writable(row["access"], table)
    role = _word("role", row["role"] or ("setting" if writable else "world"), _ROLES)
    has_words = shape.count > 1 and shape.kind != "string"
    register = replace(
        shape,
        address=address,
        writable=writable,
        role="" if role == "live" else role,
        unit=row["unit"],
        description=row["description"],
        low_word_first=notes.word_order == "low" and has_words,
        low_byte_first=notes.byte_order == "low" and table not in BIT_TABLES,
        encoding=notes.text_encoding,
    )
    if register.kind in ("bool", "string"):
        return replace(register, default=_flag_or_text(register, row, numbers))
    return _with_numbers(register, row, numbers)


def _name(row: dict[str, str]) -> str:
    return row["name"].replace(" ", "_")


def _check_name(name: str) -> None:
    if name in WORLD_NAMES:
        raise ModtwinError("every device has a world value of that name; rename it")
    if len(name) > _MAX_NAME_LENGTH:
        raise ModtwinError(f"a name has at most {_MAX_NAME_LENGTH} characters; shorten it")
    if _LIKE_AN_ADDRESS.fullmatch(name):
        raise ModtwinError("that name would pass for an address; start it with a letter")
    if "=" in name or name.startswith("-") or not name.isprintable():
        raise ModtwinError("a name must be printable, with no = and no - at its start; rename it")


def _normalised(cell: str) -> str:
    return re.sub(r"[-_/ ]", "", as_typed(cell).lower())


def _word(kind: str, cell: str, words: dict[str, str]) -> str:
    normalised = _normalised(cell)
    for word, others in words.items():
        if normalised == word or normalised in others.split():
            return word
    raise unknown(kind, cell[:40], words)


def _type(cell: str, table: str) -> str:
    if table in BIT_TABLES:
        if _normalised(cell) not in ("", "bool", *_TYPES["bool"].split()):
            raise ModtwinError(f"the {table} table holds bits, not {cell!r}; make it a bool")
        return "bool"
    if match := _STRING.fullmatch(_normalised(cell)):
        return f"string{int(match[1] or 0)}"
    if _normalised(cell) in ("", "int", "uint", "integer", "long"):
        raise ModtwinError(f"its type {cell!r} tells no size; give one such as int16 or uint32")
    return _word("type", cell, _TYPES | {"string16": ""})


def _is_writable(cell: str, table: str) -> bool:
    can_be = table in ("coil", "holding")
    writable = _word("access", cell, _ACCESS) == "rw" if cell else can_be
    if writable and not can_be:
        raise ModtwinError(f"Modbus cannot write the {table} table; make its access r")
    return writable


def _given(row: dict[str, str], column: str) -> bool:
    return row[column].lower() not in _NOTHING


def _flag_or_text(register: Register, row: dict[str, str], numbers: Numbers) -> Value:
    harmless = {"scale": 1, "min": 0, "max": 1} if register.kind == "bool" else {"scale": 1}
    for column in ("min", "max", "scale"):
        if _given(row, column) and numbers.read(column, row[column]) != harmless.get(column):
            raise ModtwinError(f"a {register.kind} has no {column}; empty that cell")
    text = row["default"]
    if register.kind == "string":
        register.encode(text)
        return text
    for flag, words in _FLAGS.items():
        if text.lower() in words.split() or re.fullmatch(rf"(0x)?0*{flag}([.,]0{{1,2}})?", text):
            return int(flag)
    return register.parse(text) if _given(row, "default") else 0


def _with_numbers(register: Register, row: dict[str, str], numbers: Numbers) -> Register:
    if _given(row, "scale"):
        scale = numbers.read("the scale", row["scale"])
        if not _SCALES[0] <= scale <= _SCALES[1]:
            raise ModtwinError(f"the scale must be from 1e-18 to 1e18, not {row['scale']}")
        register = replace(register, scale=int(scale) if scale.denominator == 1 else float(scale))
    default, low, high = (
        _number(register, column, row[column], numbers) if _given(row, column) else None
        for column in ("default", "min", "max")
    )
    if low is not None and high is not None and low > high:
        raise ModtwinError(f"its min {low} is above its max {high}; swap them")
    if default is None:
        default = low if low and low > 0 else high if high and high < 0 else 0
    if low is not None and default < low:
        raise ModtwinError(f"its default {default} is below its min {low}; change one")
    if high is not None and default > high:
        raise ModtwinError(f"its default {default} is above its max {high}; change one")
    return replace(register, default=default, minimum=low, maximum=high)


def _number(register: Register, column: str, cell: str, numbers: Numbers) -> float:
    exact = numbers.read(f"the {column}", cell)
    if abs(int(exact)) > sys.float_info.max:
        raise ModtwinError(f"the {column} {cell} is too large for any type")
    is_whole = "int" in register.kind and exact.denominator == 1
    if is_whole and re.search(r"[.,][0-9]{4,5}E\+[0-9]{2}$", cell, re.IGNORECASE):
        raise ModtwinError(
            f"a spreadsheet has rounded the {column} to {cell}; format that cell as text"
        )
    value = int(exact) if is_whole else float(exact)
    try:
        register.encode(value)
    except ModtwinError as error:
        raise ModtwinError(f"the {column}{str(error).removeprefix(register.name)}") from None
    return value
