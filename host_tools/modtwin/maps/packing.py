"""Packs a map for `firmware/modbus/register_map.py`. docs/formats.md describes the format."""

import json
import struct
from collections.abc import Iterator
from functools import lru_cache

from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.packed_rows import MAX_HOLE, NO_NAME, packed_rows
from modtwin.maps.register import BIT_TABLES, TABLES, TYPES, Register, by_address

MAP_FORMAT = 1
_ROLES = ("", "setting", "total", "world", "unassigned")


@lru_cache(maxsize=8)  # a plant has many of one model
def pack(model: Model) -> bytes:
    if model.packed:
        return model.packed
    limits_of = _limits_on_wire if model.source else _limits
    blocks: dict[str, list[list[int]]] = {table: [] for table in TABLES}
    limits: dict[tuple[float, float] | None, int] = {None: 0}
    rows, defaults = bytearray(), bytearray()
    if model.source:
        registers = packed_rows(model.rows, model.notes.unit_id_register)
    else:
        registers = sorted([*model.registers, *_holes(model)], key=by_address)
    for register in registers:
        size = 0 if register.bits else register.size  # a bit field's bytes are its carrier's
        order = register.low_byte_first | register.low_word_first << 1
        rows += struct.pack(
            "<4H",
            len(defaults) // 2,
            list(TYPES).index(register.kind) | order << 4 | size << 8,
            register.writable | _ROLES.index(register.role) << 1,
            limits.setdefault(limits_of(register), len(limits)),
        )
        if size:
            _add_to_blocks(blocks[register.table], register, len(defaults))
            defaults += register.with_pattern(register.default_pattern)
    header = {
        "format": MAP_FORMAT,
        "registers": len(registers),
        "size": len(defaults),
        "blocks": blocks,
        "limits": list(limits),
        "code_page": bytes(range(128, 256)).decode(model.encoding, errors="replace"),
    }
    names = "".join(f"\n{register.name}" for register in registers) + "\n"
    return json.dumps(header).encode() + b"\n" + rows + defaults + names.encode()


def _holes(model: Model) -> Iterator[Register]:
    """Yield nameless rows for the gaps in each channel, since a whole channel can be read."""
    for first in model.channels.values():
        end = first + model.channel_size
        spans = [(r.address, r.count) for r in model.registers if first <= r.address < end]
        for address, count in [*spans, (end, 0)]:
            for start in range(first, address, MAX_HOLE):
                size = 2 * min(address - start, MAX_HOLE)
                yield Register(
                    NO_NAME, "holding", start, f"string{size}", default="", role="unassigned"
                )
            first = address + count


def _add_to_blocks(blocks: list[list[int]], register: Register, offset: int) -> None:
    """Extend the last block with the register, or start a new block.

    A block is a run of addresses with no gap, stored as its first address, its end and its offset.
    """
    end = register.address + register.count
    if not blocks or blocks[-1][1] < register.address:
        blocks.append([register.address, end, offset])
    elif blocks[-1][1] == register.address:
        blocks[-1][1] = end
    else:
        raise ModtwinError(f"{register.name} at {register.address} overlaps the register before it")


def _limits(register: Register) -> tuple[float, float] | None:
    if register.minimum is None or register.maximum is None:
        return None
    return register.minimum, register.maximum


def _limits_on_wire(register: Register) -> tuple[float, float] | None:
    """Return the register's limits, scaled and rounded as a master's write is.

    Without the rounding, a float32 would refuse its own maximum of 0.1.
    """
    is_flag = register.kind == "bool" and register.table not in BIT_TABLES
    if register.minimum is None and register.maximum is None and not (is_flag or register.bits):
        return None
    low, high = register.span
    first, last = (register.minimum, register.maximum)[:: 1 if register.scale > 0 else -1]
    return (
        low if first is None else register.on_wire(first),
        high if last is None else register.on_wire(last),
    )
