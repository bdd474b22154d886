"""The rows that the firmware gets for a user's map, in their order in the packed map."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from modtwin.maps.register import RESERVED, Register, by_address

NO_NAME = "-"
MAX_HOLE = 123  # registers in one row


def packed_rows(rows: Iterable[Register], unit_id_register: str | None) -> list[Register]:
    """Return the rows that have bytes in the image, and then the bit fields.

    Fields get a nameless row to carry their bits, unless the map has one for the whole register.
    The unit id's register starts at 0, which the firmware replaces. `rows` are sorted by address.
    """
    wholes: list[Register] = []
    fields: list[Register] = []
    for _, same_place in groupby(rows, by_address):
        group = [
            replace(row, raw_default=0) if row.name == unit_id_register else row
            for row in same_place
        ]
        if group[0].kind == RESERVED:
            wholes += _holes(group[0])
        elif group[-1].bits:
            wholes.append(_carrier(group))
            fields += [row for row in group if row.bits]
        else:
            wholes += group
    return wholes + fields


def whole_register(field: Register, name: str) -> Register:
    """Return a row for the whole unsigned integer that holds a bit field."""
    return Register(
        name,
        field.table,
        field.address,
        f"uint{8 * field.size}",
        role="world",
        order=field.order,
        low_word_first=field.low_word_first,
        low_byte_first=field.low_byte_first,
    )


def _carrier(group: list[Register]) -> Register:
    first = group[0]
    wire = b""
    for row in group:
        wire = row.with_pattern(row.default_pattern, wire)
    if first.bits:
        first = whole_register(first, NO_NAME)
    return replace(
        first,
        readable=any(row.readable for row in group),
        writable=any(row.writable for row in group),
        raw_default=first.pattern_in(wire),
    )


def _holes(reserved: Register) -> Iterator[Register]:
    content = reserved.default_pattern.to_bytes(reserved.size)
    for start in range(0, reserved.count, MAX_HOLE):
        part = content[2 * start : 2 * (start + MAX_HOLE)]
        yield replace(
            reserved,
            name=NO_NAME,
            address=reserved.address + start,
            type=f"string{len(part)}",
            length=0,
            role="unassigned",
            raw_default=int.from_bytes(part),
        )
