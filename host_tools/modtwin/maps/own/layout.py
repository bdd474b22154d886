"""Checks the registers against each other, and joins the bit fields that share a register."""

from dataclasses import replace
from itertools import groupby

from modtwin.maps.own.report import RowError
from modtwin.maps.own.sheet import Row
from modtwin.maps.register import RESERVED, TABLES, Register, by_address

MAX_ADDRESSES = 0x10000  # in all tables together: a packed map's offsets have 16 bits

Placed = tuple[Row, Register]
Overlap = tuple[Row, Row]  # the row that is left out, and the one that it overlaps


def arrange(registers: dict[Row, Register]) -> tuple[dict[Row, Register], list[Overlap]]:
    """Return the registers that have a place, and the overlaps. A reserved row gives way."""
    owners = {table: list[Row | None]([None]) * 0x10004 for table in TABLES}
    placed: dict[Row, Register] = {}
    overlaps: list[Overlap] = []
    ordered = sorted(registers.items(), key=lambda each: _place(each[1]))
    for _, same_place in groupby(ordered, lambda each: _place(each[1])):
        group = _sharing(list(same_place), overlaps)
        first = group[0][1]
        owner, end = owners[first.table], first.address + first.count
        if other := next(filter(None, owner[first.address : end]), None):
            overlaps += [(row, other) for row, _ in group]
        else:
            owner[first.address : end] = [group[0][0]] * first.count
            placed.update(group)
    in_order = {row: placed[row] for row in registers if row in placed}
    _check_size(in_order)
    return in_order, overlaps


def describe(register: Register) -> str:
    last = f" to {register.address + register.count - 1}" if register.count > 1 else ""
    bits = ", bits {}..{}".format(*register.bits) if register.bits else ""
    return f"{register.name} ({register.type} at {register.table} {register.address}{last}{bits})"


def _place(register: Register) -> tuple[bool, tuple[int, int]]:
    return register.kind == RESERVED, by_address(register)


def _sharing(group: list[Placed], overlaps: list[Overlap]) -> list[Placed]:
    """Return the rows of one address that can share it: bit fields, and one whole integer."""
    if len(group) == 1:
        return group
    kept: list[Placed] = []
    for row, register in group:
        clash = next((other for other, each in kept if _clash(register, each)), None)
        if clash:
            overlaps.append((row, clash))
        else:
            kept.append((row, register))
    whole = next((register for _, register in kept if not register.bits), None)
    model = whole or max((register for _, register in kept), key=lambda each: each.count)
    shaped = [
        (row, _like(register, model) if register.bits else register) for row, register in kept
    ]
    return _with_one_default(shaped, whole) if whole else shaped


def _clash(one: Register, other: Register) -> bool:
    if one.bits and other.bits:
        return one.bits[0] <= other.bits[1] and other.bits[0] <= one.bits[1]
    field, whole = (one, other) if one.bits else (other, one)
    return not field.bits or "int" not in whole.kind or field.count > whole.count


def _like(field: Register, model: Register) -> Register:
    return replace(
        field,
        length=model.count,
        order=model.order,
        low_word_first=model.low_word_first,
        low_byte_first=model.low_byte_first,
    )


def _with_one_default(group: list[Placed], whole: Register) -> list[Placed]:
    """Make the defaults agree. A field with no default gets its bits of the whole register's."""
    wire = whole.with_pattern(whole.default_pattern)
    for row, register in group:
        if register.bits and row.cells["default"]:
            wire = register.with_pattern(register.default_pattern, wire)
    return [(row, register.with_default(register.pattern_in(wire))) for row, register in group]


def _check_size(registers: dict[Row, Register]) -> None:
    places = set()
    left = MAX_ADDRESSES - any(register.bits for register in registers.values())
    for row, register in registers.items():
        if by_address(register) not in places:
            places.add(by_address(register))
            left -= register.count
        if left < 0:
            limit = f"{MAX_ADDRESSES:,} addresses in all its tables"
            problem = f"with {register.name} the map has over {limit}; leave some out"
            raise RowError(row.place, problem)
