"""Clones a device whose map is known: its live values become the map's defaults."""

from collections.abc import Callable

from modtwin.errors import ModtwinError
from modtwin.maps.own import OwnMap
from modtwin.maps.packed_rows import whole_register
from modtwin.maps.register import Register, by_address
from modtwin.master.clone import Clone
from modtwin.master.clone.reader import SILENCE, Reader
from modtwin.master.pdu import show_exception
from modtwin.master.runs import Run, read_limits, runs_of

_MAX_RESERVED = 10_000  # registers, whose content must fit in one cell


def clone_values(reader: Reader, known: OwnMap, progress: Callable[[float], None]) -> Clone:
    limits = read_limits(known.notes)
    readable = [row for row in known.rows if row.readable and row.count <= _MAX_RESERVED]
    runs = list(runs_of(readable, limits))
    wires: dict[Register, bytes] = {}
    refusals: dict[int, list[str]] = {}
    for done, run in enumerate(runs):
        data = _read(reader, run, limits[run.is_bits])
        if isinstance(data, bytes):
            wires |= run.split(data)
        elif data == SILENCE and not wires and reader.silences > 2:
            raise reader.master.no_reply()
        else:  # the device may lack one of them, or have a lower limit
            for row in run.registers:
                if isinstance(data := _read(reader, Run([row]), limits[run.is_bits]), bytes):
                    wires[row] = data
                else:
                    refusals.setdefault(data, []).append(row.name)
                if not wires and reader.silences > 3:
                    raise reader.master.no_reply()
        progress((done + 1) / len(runs))
    if not wires:
        if SILENCE in refusals:
            raise reader.master.no_reply()
        raise ModtwinError(
            f"the device answers no read of {known.path.name}; is this the right map?"
        )
    entries = [
        entry.with_default(entry.pattern_in(wires[entry]))
        if isinstance(entry, Register) and entry in wires
        else entry
        for entry in known.entries
    ]
    clone = Clone(known.notes, _with_unnamed_bits(entries, wires))
    clone.found.append(f"{len(wires):,} of {len(known.rows):,} rows have their live value.")
    for code, names in refusals.items():
        answer = f"exception {show_exception(code)}" if code else "no reply"
        clone.missed.append(f"These got {answer}, and keep their default: {', '.join(names)}.")
    if any(not row.readable for row in known.rows):
        clone.missed.append("Write-only rows keep their default.")
    return clone


def _read(reader: Reader, run: Run, limit: int) -> bytes | int:
    data = b""
    for address, quantity in run.requests(limit):
        part = reader.read(run.table, address, quantity)
        if isinstance(part, int):
            return part
        data += part
    return data


def _with_unnamed_bits(
    entries: list[Register | str], wires: dict[Register, bytes]
) -> list[Register | str]:
    """Add a row for each register that has none, and has a bit set outside all its bit fields."""
    rows = [entry for entry in entries if isinstance(entry, Register)]
    whole = {by_address(row) for row in rows if not row.bits}
    rest = {by_address(row): wire for row, wire in wires.items() if by_address(row) not in whole}
    for row in wires:
        if by_address(row) in rest:
            rest[by_address(row)] = row.with_pattern(0, rest[by_address(row)])
    live = {by_address(row): wire for row, wire in wires.items()}
    names = {row.name for row in rows}
    result: list[Register | str] = []
    for entry in entries:
        if isinstance(entry, Register) and any(rest.pop(by_address(entry), b"")):
            result.append(_row_for_unnamed_bits(entry, live[by_address(entry)], names))
        result.append(entry)
    return result


def _row_for_unnamed_bits(field: Register, wire: bytes, names: set[str]) -> Register:
    name = f"{field.table}_{field.address}"
    while name in names:
        name += "_"
    description = "The whole register, for its bits that have no name"
    whole = whole_register(field, name).having(description=description)
    return whole.with_default(whole.pattern_in(wire))
