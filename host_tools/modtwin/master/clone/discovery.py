"""Clones a device that has no map: finds what it answers, and makes a row of each address."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from modtwin.errors import ModtwinError
from modtwin.maps.own.layout import MAX_ADDRESSES
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.sheet import MAX_ROWS
from modtwin.maps.register import BIT_TABLES, RESERVED, TABLES, Register, usual_role
from modtwin.master.clone import Clone, scan
from modtwin.master.clone.identity import add_identity
from modtwin.master.clone.reader import SILENCE, Reader, max_quantity
from modtwin.master.clone.scan import TableScan
from modtwin.master.pdu import ILLEGAL_ADDRESS, READ_FUNCTIONS, show_exception

_WRITE_FUNCTIONS = {"coil": (5, 15), "holding": (6, 16)}
# The most zeros in a row that still get a row each, or eight times as many bits. The next number
# is used if the map is too large.
_ZEROS_KEPT = (256, 16, 1, 0)
_MAX_BLOCKS_SHOWN = 8


def discover(reader: Reader, within: range | None, progress: Callable[[float], None]) -> Clone:
    """Search every address `within` a range, or with none, the likely ones of the whole table."""
    addresses = within or scan.likely_addresses()
    _check_that_it_answers(reader, min(addresses))
    scans = [TableScan(reader, table, within or scan.EVERY_ADDRESS) for table in TABLES]

    def show(tables_done: int, share: float) -> None:
        progress((tables_done + share) / len(scans))

    for done, each in enumerate(scans):
        each.search(addresses, partial(show, done))
    if not any(each.words for each in scans):
        raise ModtwinError(
            "the device answers, but no address can be read; check --unit and --range"
        )
    clone = Clone(Notes(functions=_functions(scans)), [])
    for each in scans:
        clone.found.append(_describe(each))
    _add_limits(clone, scans)
    _add_rows(clone, {each.table: each.words for each in scans if each.words})
    add_identity(clone, reader)
    clone.notes = replace(clone.notes, functions=tuple(sorted(clone.notes.functions)))
    clone.missed += _doubts(scans, within, reader)
    return clone


def _check_that_it_answers(reader: Reader, address: int) -> None:
    if all(reader.read(table, address, 1) == SILENCE for table in reversed(TABLES)):
        hint = ". If it ignores addresses that it lacks, start --range at one that it has"
        raise ModtwinError(f"{reader.master.no_reply()}{hint}")


def _functions(scans: list[TableScan]) -> tuple[int, ...]:
    reads = [READ_FUNCTIONS[each.table] for each in scans if each.has_function]
    writes = [code for each in scans if each.words for code in _WRITE_FUNCTIONS.get(each.table, ())]
    return (*reads, *writes)


def _describe(each: TableScan) -> str:
    function = f"Function {READ_FUNCTIONS[each.table]} ({each.table})"
    if not each.words:
        return f"{function} {'has no address' if each.has_function else 'is not supported'}."
    blocks = [f"{b.start}-{b[-1]}" if b[1:] else str(b.start) for b in _blocks(each.words)]
    more = f" and {len(blocks) - _MAX_BLOCKS_SHOWN} more" if blocks[_MAX_BLOCKS_SHOWN:] else ""
    answers = [f"exception {show_exception(c)}" if c else "no reply" for c in sorted(each.refusals)]
    gaps = f" Other addresses get {' or '.join(answers)}." if answers else " No address is refused."
    return f"{function} reads {', '.join(blocks[:_MAX_BLOCKS_SHOWN])}{more}.{gaps}"


def _blocks(words: dict[int, bytes]) -> list[range]:
    runs = groupby(enumerate(sorted(words)), lambda pair: pair[1] - pair[0])
    return [range(run[0][1], run[-1][1] + 1) for run in (list(group) for _, group in runs)]


def _add_limits(clone: Clone, scans: list[TableScan]) -> None:
    for what, tables in (("bits", BIT_TABLES), ("registers", TABLES[2:])):
        answering = [each for each in scans if each.table in tables and each.words]
        limits = {limit for each in answering if (limit := each.limit())}
        if limits:
            clone.found.append(f"One request reads up to {max(limits)} {what}.")
            if max(limits) < max_quantity(tables[0]):
                clone.notes = replace(clone.notes, **{f"max_read_{what}": max(limits)})  # type: ignore[arg-type]
        elif answering:
            clone.missed.append(f"The answers do not show how many {what} a request may read.")


def _add_rows(clone: Clone, tables: dict[str, dict[int, bytes]]) -> None:
    if "input" in tables and tables["input"] == tables.get("holding"):
        del tables["input"]
        clone.notes = replace(clone.notes, one_map=True)
        clone.found.append("Functions 3 and 4 read one map.")
    has_no_holes = all(len(_blocks(words)) == 1 for words in tables.values())
    for zeros_kept in _ZEROS_KEPT:
        rows = [row for table, words in tables.items() for row in _rows(table, words, zeros_kept)]
        has_zeros = any(row.kind == RESERVED for row in rows)
        rows = [row for row in rows if row.kind != RESERVED or not has_no_holes]
        if len(rows) <= MAX_ROWS and sum(row.count for row in rows) <= MAX_ADDRESSES:
            break
    else:
        raise ModtwinError(
            f"the device has more than a map holds, {MAX_ROWS:,} rows on {MAX_ADDRESSES:,} "
            "addresses; narrow the search with --range"
        )
    clone.entries += rows
    if has_zeros:
        clone.notes = replace(clone.notes, gaps="zero" if has_no_holes else "refused")
        clone.found.append("Long runs of addresses read 0, so they are treated as gaps.")


def _rows(table: str, words: dict[int, bytes], zeros_kept: int) -> Iterator[Register]:
    """Yield a row for each address, but one reserved row for a long run of zeros in a block."""
    is_writable = table in _WRITE_FUNCTIONS
    for block in _blocks(words):
        ends = (block[0], block[-1])
        for is_zero, run in groupby(block, lambda at: not any(words[at]) and at not in ends):  # noqa: B023
            addresses = list(run)
            if is_zero and len(addresses) > zeros_kept * (8 if table in BIT_TABLES else 1):
                yield Register(RESERVED, table, addresses[0], RESERVED, length=len(addresses))
                continue
            for address in addresses:
                yield Register(
                    *(f"{table}_{address}", table, address),
                    type="bool" if table in BIT_TABLES else "uint16",
                    writable=is_writable,
                    default=int.from_bytes(words[address]),
                    role=usual_role(is_writable),
                )


def _doubts(scans: list[TableScan], within: range | None, reader: Reader) -> Iterator[str]:
    if within:
        yield f"Addresses outside {within.start}-{within[-1]} were not tried."
    else:
        yield (
            f"From address {scan.DENSE_END} on, only round addresses were tried, and the "
            f"{scan.NEARBY} beside each that answered. --range 0-65535 tries all."
        )
    yield (
        "Nothing was written, so the write functions and each row's access are assumed. Names, "
        "types and scales cannot be read from a device, and a changing value was read only once."
    )
    if any(each.refuses_parts for each in scans):
        yield "The device refuses to read a part of some values, which the twin allows."
    if any(each.words and each.refusals - {ILLEGAL_ADDRESS} for each in scans):
        yield "The twin answers exception 02 for an address that it lacks, and the device does not."
    if reader.silences:
        yield f"{reader.silences:,} requests got no reply, and were taken as refused."
