"""The names of the device `blank`, which has no map: a table and an address, as in holding100."""

import re

from modtwin.errors import ModtwinError
from modtwin.maps.register import (
    BIT_TABLES,
    ORDERS,
    TABLES,
    WRITABLE_TABLES,
    Register,
    parse_integer,
)

BLANK = "blank"
_NAME = re.compile(
    rf"({'|'.join(TABLES)})[:_ ]*(0x[0-9a-f]{{1,4}}|[0-9]{{1,5}})"
    r"(?::(u?int(?:16|32|64)|float(?:32|64))(?::(abcd|badc|cdab|dcba))?)?"
)


def register_at(table: str, address: int) -> Register:
    kind = "bool" if table in BIT_TABLES else "uint16"
    writable = table in WRITABLE_TABLES
    return Register(f"{table}{address}", table, address, kind, writable, role="setting")


def register_named(name: str) -> Register:
    match = _NAME.fullmatch(name.lower())
    if not match or (match[3] and match[1] in BIT_TABLES):
        raise ModtwinError(f"{BLANK} has only addresses; give some, as in 0-9, coil5 or input100")
    plain, order = register_at(match[1], parse_integer(match[2])), (match[4] or "abcd").upper()
    low_word_first, low_byte_first = map(bool, divmod(ORDERS.index(order), 2))
    return Register(
        name,
        plain.table,
        plain.address,
        match[3] or plain.type,
        plain.writable,
        low_word_first=low_word_first,
        low_byte_first=low_byte_first,
    )


def name_of(register: Register) -> str:
    """Return the name by which `blank` knows the addresses and the type of a nameless register."""
    order = ORDERS[2 * (register.low_word_first and register.count > 1) + register.low_byte_first]
    name = f"{register.table}{register.address}"
    if order != ORDERS[0]:
        return f"{name}:{register.type}:{order.lower()}"
    return name if register.type in ("bool", "uint16") else f"{name}:{register.type}"
