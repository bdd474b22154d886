"""Writes the tables in each docs/devices/*-registers.md from the device's CSV, for `make docs`."""

import re
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from modtwin.core.paths import FIRMWARE
from modtwin.maps.catalog import Model, models_in
from modtwin.maps.register import Register

_TABLE = re.compile(r"(<!-- registers: (\w+)(?: from (\w+))? -->\n).*?(<!-- end -->)", re.DOTALL)
_NUMBER_IN_NAME = re.compile(r"(?<=[a-z])[0-9]+")
_COLUMNS = ("Address", "Name", "Type", "Access", "Default", "Range", "Unit", "Description")
_PROPERTIES = _COLUMNS[2:-1]


def with_fresh_tables(page: str) -> str:
    """Regenerate each table between `<!-- registers: FOLDER -->` and `<!-- end -->`.

    A page can divide a map into several tables. Each further one is marked with its first
    address, as in `<!-- registers: FOLDER from 2000 -->`, and the one before it ends there.
    """
    starts = [_start(match) for match in _TABLE.finditer(page)]

    def fresh(match: re.Match[str]) -> str:
        end = min((start for start in starts if start > _start(match)), default=0x10000)
        return match[1] + _table(match[2], range(_start(match), end)) + match[4]

    return _TABLE.sub(fresh, page)


def value_range(register: Register) -> str:
    low, high = register.minimum, register.maximum
    if low is None:
        return "" if high is None else f"up to {high}"
    return f"from {low}" if high is None else f"{low} to {high}"


def _start(marker: re.Match[str]) -> int:
    return int(marker[3] or "0", 0)


def _table(folder: str, addresses: range) -> str:
    """Return the table. A property that all its rows share is said once, above it."""
    models = list(models_in(FIRMWARE / "devices" / folder).values())
    if models[0].channels:  # the other models only repeat its rows
        models = models[:1]
    rows = [dict(zip(_COLUMNS, row, strict=True)) for row in _rows(models, addresses)]
    common = {key: rows[0][key] for key in _PROPERTIES if len({row[key] for row in rows}) == 1}
    columns = [column for column in _COLUMNS if column not in common]
    lines = [columns, ["---"] * len(columns), *([row[key] for key in columns] for row in rows)]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    shared = ", ".join(f"{key.lower()} `{value}`" for key, value in common.items() if value)
    return f"In every row: {shared}.\n\n{table}" if shared else table


def _rows(models: list[Model], addresses: range) -> Iterator[list[str]]:
    """Yield the table's rows. Registers that differ only in a number, like counter9, share one."""
    owners: dict[Register, list[str]] = {}
    for model in models:
        for register in model.registers:
            if register.address in addresses and not register.name.startswith("reserved_"):
                owners.setdefault(register, []).append(model.name)

    def cells(register: Register, shared: bool) -> list[str]:
        text = register.description
        if shared and (number := _NUMBER_IN_NAME.search(register.name)):
            text = re.sub(rf"(?<![0-9]){number[0]}\b", "*n*", text, count=1)
        if len(owners[register]) < len(models):
            text += f" ({', '.join(owners[register])} only)"
        default = register.default
        if isinstance(default, float) and default.is_integer():
            default = int(default)
        return [register.type, register.access, str(default), _range(register), register.unit, text]

    groups: dict[tuple[str, ...], list[Register]] = {}
    for register in sorted(owners, key=lambda register: (register.table, register.address)):
        stem = _NUMBER_IN_NAME.sub("*", register.name, count=1)
        groups.setdefault((stem, *cells(register, shared=True)), []).append(register)

    in_hex = 0 if models[0].channels else 0xF000  # as the manuals print them
    for group in groups.values():
        places = [_address(register, in_hex) for register in group]
        names = [f"`{register.name}`" for register in group]
        if len(group) > 2 and all(a.address + a.count == b.address for a, b in pairwise(group)):
            places, names = [f"{places[0]}–{places[-1]}"], [f"{names[0]}…{names[-1]}"]
        yield [", ".join(places), ", ".join(names), *cells(group[0], shared=len(group) > 1)]


def _range(register: Register) -> str:
    high = register.maximum
    return f"±{high}" if high and register.minimum == -high else value_range(register)


def _address(register: Register, in_hex: int) -> str:
    return f"0x{register.address:04X}" if register.address >= in_hex else str(register.address)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_fresh_tables(path.read_text("utf-8")), "utf-8")
