"""Writes the table in each docs/devices/*-registers.md from the device's CSV, for `make docs`."""

import re
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from modtwin.core.paths import FIRMWARE
from modtwin.maps.catalog import Model, models_in
from modtwin.maps.register import Register

_TABLE = re.compile(r"(<!-- registers: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_fresh_tables(page: str) -> str:
    """Regenerate each table between `<!-- registers: FOLDER -->` and `<!-- end -->`."""
    return _TABLE.sub(lambda match: match[1] + _table(match[2]) + match[3], page)


def value_range(register: Register) -> str:
    low, high = register.minimum, register.maximum
    if low is None:
        return "" if high is None else f"up to {high}"
    return f"from {low}" if high is None else f"{low} to {high}"


def _table(folder: str) -> str:
    models = list(models_in(FIRMWARE / "devices" / folder).values())
    if models[0].channels:  # the other models only repeat its rows
        models = models[:1]
    rows = [
        ["Address", "Name", "Type", "Access", "Default", "Range", "Unit", "Description"],
        ["---"] * 8,
        *_rows(models),
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _rows(models: list[Model]) -> Iterator[list[str]]:
    """Yield the table's rows. Registers that differ only in a number, like counter9, share one."""
    owners: dict[Register, list[str]] = {}
    for model in models:
        for register in model.registers:
            if not register.name.startswith("reserved_"):
                owners.setdefault(register, []).append(model.name)

    def cells(register: Register, shared: bool = True) -> list[str]:
        text = register.description
        if shared and (number := re.search(r"[0-9]+$", register.name)):
            text = re.sub(rf"(?<=[A-Z]){number[0]}\b", "*n*", text)
        if len(owners[register]) < len(models):
            text += f" ({', '.join(owners[register])} only)"
        access = "rw" if register.writable else "r"
        return [
            register.type,
            access,
            str(register.default),
            value_range(register),
            register.unit,
            text,
        ]

    in_hex = 0 if models[0].channels else 0xF000  # as the manuals print them
    ordered = sorted(owners, key=lambda register: (register.table, register.address))
    for _, group in groupby(ordered, lambda r: (r.name.rstrip("0123456789"), cells(r))):
        first, *others = group
        address, name = _address(first, in_hex), f"`{first.name}`"
        if others:
            address, name = (
                f"{address}–{_address(others[-1], in_hex)}",
                f"{name}…`{others[-1].name}`",
            )
        yield [address, name, *cells(first, bool(others))]


def _address(register: Register, in_hex: int) -> str:
    return f"0x{register.address:04X}" if register.address >= in_hex else str(register.address)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_fresh_tables(path.read_text("utf-8")), "utf-8")
