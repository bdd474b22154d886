"""Checks the registers' names, or makes them valid and unique."""

import re

from modtwin.errors import ModtwinError
from modtwin.maps.own.report import Report, quoted
from modtwin.maps.own.sheet import Row
from modtwin.maps.register import RESERVED, Register

WORLD_NAMES = (
    *("word_order", "byte_order", "storage_fault"),
    *("modbus_requests", "modbus_exceptions", "modbus_dropped"),
)
MAX_LENGTH = 64
_LIKE_AN_ADDRESS = re.compile(r"(0x[0-9a-f]+|[0-9]+)(-(0x[0-9a-f]+|[0-9]+))?", re.IGNORECASE)


def name_in(row: Row) -> str:
    return row.cells["name"].replace(" ", "_")


def check(name: str) -> None:
    if not name:
        raise ModtwinError("it has no name; give it one, or start the row with #")
    if name in WORLD_NAMES:
        raise ModtwinError("every device has a world value of that name; rename it")
    if len(name) > MAX_LENGTH:
        raise ModtwinError(f"a name has at most {MAX_LENGTH} characters; shorten it")
    if _LIKE_AN_ADDRESS.fullmatch(name):
        raise ModtwinError("that name looks like an address; start it with a letter")
    if "=" in name or name.startswith("-") or not name.isprintable():
        raise ModtwinError("a name must be printable, with no = and no - at its start; rename it")


def made_unique(registers: dict[Row, Register], report: Report) -> dict[Row, Register]:
    """Rename the registers that need it. The first of a name keeps it; others get their address."""
    wanted = {row: _valid(register) for row, register in registers.items()}
    taken = set(WORLD_NAMES)
    spoken_for = {*wanted.values(), *taken}
    result = {}
    for row, register in registers.items():
        name, number = wanted[row], 1
        if register.kind != RESERVED:
            suffix = f"_{register.address}" + (f"_{register.bits[0]}" if register.bits else "")
            while name in taken or (name != wanted[row] and name in spoken_for):
                ending = suffix + (f"_{number}" if number > 1 else "")
                name = wanted[row][: MAX_LENGTH - len(ending)] + ending
                number += 1
            taken.add(name)
        if name != register.name:
            is_cut = len(register.name) > MAX_LENGTH and not register.description
            description = row.cells["name"] if is_cut else register.description
            register = register.having(name=name, description=description)
            if register.kind != RESERVED:
                report.remark("renamed", row.place, f"{quoted(row.cells['name'])} is {name}")
        result[row] = register
    return result


def _valid(register: Register) -> str:
    name = register.name
    if "=" in name or not name.isprintable():
        name = "".join(letter if letter.isprintable() and letter != "=" else "_" for letter in name)
    name = name.lstrip("-")[:MAX_LENGTH]
    if not name:
        return RESERVED if register.kind == RESERVED else f"{register.table}_{register.address}"
    return f"{register.table}_{name}"[:MAX_LENGTH] if _LIKE_AN_ADDRESS.fullmatch(name) else name
