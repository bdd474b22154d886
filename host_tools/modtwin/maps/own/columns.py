"""Gives each column of a sheet its role."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass

from modtwin.maps.own import cells, vocabulary
from modtwin.maps.own.hints import UNUSED, Hints
from modtwin.maps.own.notes import as_key
from modtwin.maps.own.numbers import plain_integer
from modtwin.maps.own.report import Report, RowError, quoted

MAX_COLUMNS = 256  # that have a header
NEEDED = ("name", "table", "address", "type")
ADDRESS_ROLES = ("address", "wire_address", "hex_address")

# In a file that has the NEEDED headers, these have their role whatever their cells hold.
_OWN_HEADERS = {
    **{key: key for key in (*NEEDED, "access", "default", "unit", "description", "min", "max")},
    "scale": "scale",
    "scaling": "scale",
    "scale_factor": "scale",
    "role": "role",
    "data_type": "type",
    "default_value": "default",
    "units": "unit",
    "minimum": "min",
    "maximum": "max",
}
_MAY_REPEAT = ("name", "description", "address")
_MAX_SAMPLE = 300  # cells of a column that are looked at


def _is_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+−'=\"x×*$&.,]{0,2} ?[0-9]|[0-9a-fA-F]{2,4}[hH]?$", cell))


def _is_flag(cell: str) -> bool:
    return cell.lower() == "x" or bool(vocabulary.meaning("flags", cell))


def _is_in(*groups: str) -> Callable[[str], object]:
    return lambda cell: any(vocabulary.meaning(group, cell) for group in groups)


# What most of a column's cells must be, for it to get the role.
_FITS: dict[str, Callable[[str], object]] = {
    "table": _is_in("tables"),
    "function": cells.functions,
    "type": cells.type_name,
    "access": _is_in("access"),
    "writable": _is_flag,
    "read_only": _is_flag,
    "bits": cells.bits,
    "order": _is_in("orders"),
    "word_order": _is_in("orders", "word_orders"),
    **dict.fromkeys((*ADDRESS_ROLES, "end", "high_byte", "low_byte"), _is_numeric),
    **dict.fromkeys(("registers", "bytes", "length", "decimals", "offset"), _is_numeric),
}


@dataclass(frozen=True)
class Columns:
    headers: list[str]
    roles: dict[str, list[int]]  # the columns of each role, the best first
    is_own: bool  # it has our own NEEDED headers, and so follows our rules where others need proof


def letter(index: int) -> str:
    """Return a column's name in a spreadsheet."""
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def assign(
    headers: list[str], rows: list[list[str]], hints: Hints, place: str, report: Report
) -> Columns:
    """Give each column the role that the user names, or that its header and its cells suggest."""
    own = [_OWN_HEADERS.get(_header_key(header)) for header in headers]
    is_own = set(NEEDED) <= set(own)
    named = _named_columns(headers, hints)
    ranked: dict[str, list[tuple[int, int]]] = {}
    for at, role in named.items():
        ranked.setdefault(role, []).append((-2, at))
    for at, own_role in enumerate(own):
        if is_own and own_role and at not in named:
            if any(rank == -1 for rank, _ in ranked.get(own_role, ())):
                raise RowError(place, f"two columns are called {own_role}; rename or delete one")
            ranked.setdefault(own_role, []).append((-1, at))
    settled = {at for found in ranked.values() for _, at in found}
    for at, header in enumerate(headers):
        if header and at not in settled and (fit := _fitting_role(headers, at, rows)):
            ranked.setdefault(fit[0], []).append((fit[1], at))
    roles = {
        role: [at for _, at in sorted(found)][: None if role in _MAY_REPEAT else 1]
        for role, found in ranked.items()
        if role != UNUSED
    }
    _settle_overlaps(roles, settled, is_own)
    columns = Columns(headers, roles, is_own)
    _report(columns, rows, named, place, report)
    return columns


def _header_key(header: str) -> str:
    return as_key(header[:80].lstrip("#").rstrip(":."))


def _named_columns(headers: list[str], hints: Hints) -> dict[int, str]:
    names = [header.casefold() for header in headers]
    letters = [letter(at) for at in range(min(len(headers), MAX_COLUMNS))] if hints.columns else []
    return {
        names.index(name.casefold()) if name.casefold() in names else letters.index(name): role
        for role, name in hints.columns
        if name.casefold() in names or name in letters
    }


def _fitting_role(headers: list[str], at: int, rows: list[list[str]]) -> tuple[str, int] | None:
    candidates = vocabulary.roles(headers[at])
    if not candidates:
        return None
    filled = [row[at] for row in rows if at < len(row) and cells.is_given(row[at])]
    sample = filled[:: len(filled) // _MAX_SAMPLE + 1]
    for role, rank in candidates:
        if role == "bits" and len(candidates) > 1 and _are_sizes(sample):
            continue
        if role == "address" and len(candidates) > 1 and not _is_an_address(headers, at, rows):
            continue
        fits = _FITS.get(role, bool)
        # Few of a maker's types may be known; the rows with the others are then reported.
        share = 0.2 if role == "type" else 0.5
        if sum(bool(fits(cell)) for cell in sample) >= share * len(sample):
            return (role, rank) if sample or role not in ADDRESS_ROLES or not rows else None
    return None


def _are_sizes(sample: list[str]) -> bool:
    return set(sample) <= {"1", "8", "16", "32", "64"} and bool({"16", "32", "64"} & set(sample))


def _is_an_address(headers: list[str], at: int, rows: list[list[str]]) -> bool:
    """Tell whether a column called Offset holds addresses: it is the only one, or follows one."""
    others = [
        other
        for other, header in enumerate(headers)
        if other != at and any(role in ADDRESS_ROLES for role, _ in vocabulary.roles(header))
    ]
    for other in others:
        pairs = {
            (plain_integer(row[at]), plain_integer(row[other]))
            for row in rows[:_MAX_SAMPLE]
            if max(at, other) < len(row)
        }
        numbers = [(a, b) for a, b in pairs if a is not None and b is not None]
        if len(numbers) > 1 and len({(b - a) % 10_000 for a, b in numbers}) == 1:
            return True
    return not others


def _settle_overlaps(roles: dict[str, list[int]], settled: set[int], is_own: bool) -> None:
    """Leave out the columns that another makes needless, and let a description be the name."""
    if "name" not in roles and "description" in roles:
        roles["name"] = [roles["description"].pop(0)]
    if is_own:  # its addresses are in its own column, and nothing else decides what they mean
        roles["address"] = roles["address"][:1]
    needless = ["wire_address", "hex_address", "high_byte", "low_byte"] if is_own else []
    if settled & {*roles.get("scale", ()), *roles.get("divisor", ())}:
        needless += ["factor", "decimals"]
    if "access" in roles:
        needless += ["writable", "read_only"] + ["function"] * ("table" in roles)
    for group in (("high_byte", "low_byte"), ("raw_low", "raw_high", "scaled_low", "scaled_high")):
        if not set(group) <= roles.keys():
            needless += group
    for role in needless:
        if settled.isdisjoint(roles.get(role, ())):
            roles.pop(role, None)


def _report(
    columns: Columns, rows: list[list[str]], named: dict[int, str], place: str, report: Report
) -> None:
    role_of = {at: role for role, found in columns.roles.items() for at in found}
    absent = [role for role in dict.fromkeys(_OWN_HEADERS.values()) if role not in columns.roles]
    filled = {at for row in rows for at, cell in enumerate(row) if cell}
    for at, header in enumerate(columns.headers):
        if not header and at not in filled:
            continue
        label = quoted(header) if header else letter(at)
        entry = (header or letter(at), role_of.get(at, UNUSED))
        if entry not in report.columns:
            report.columns.append(entry)
            if at not in role_of and at not in named:
                report.remark("unused column", "", label)
        may_be_misspelt = columns.is_own and at not in role_of and at not in named
        key = _header_key(header)
        if may_be_misspelt and (near := difflib.get_close_matches(key, absent, 1, 0.8)):
            report.ask(
                f"column {label}",
                place,
                f"unknown column {label}; did you mean {near[0]}? Rename it, or import the file "
                f"with --column {near[0]}=… or --column {UNUSED}=…",
            )
