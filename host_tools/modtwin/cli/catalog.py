"""The commands `devices` and `registers`."""

import json

from modtwin.cli import options
from modtwin.cli.output import print_table
from modtwin.core.display import for_json
from modtwin.maps.catalog import BLANK_MODEL, all_models, find_mapped_model
from modtwin.maps.document import value_range
from modtwin.maps.register import RESERVED, Register


def devices(as_json: options.Json = False) -> None:
    """List the devices that modtwin can emulate."""
    models = [*all_models().values(), BLANK_MODEL]
    if as_json:
        print(json.dumps([{"name": model.name, "title": model.title} for model in models]))
    else:
        print_table(("Device", "Stands in for"), [(model.name, model.title) for model in models])


def registers(device: options.Device, as_json: options.Json = False) -> None:
    """Show a device's register map. Addresses count from 0, as on the wire."""
    model = find_mapped_model(device, "has every address, and no map")
    found = model.rows or model.registers
    rows = [
        {
            "name": register.name,
            "table": register.table,
            "address": register.address,
            "type": register.type,
            "access": register.access,
            "default": for_json(register.default),
            "min": register.minimum,
            "max": register.maximum,
            "scale": register.scale,
            "offset": register.offset,
            "bits": register.bits,
            "count": register.count,
            "order": register.order or None,
            "choices": dict(register.choices) or None,
            "unit": register.unit,
            "description": register.description,
        }
        for register in found
    ]
    if as_json:
        print(json.dumps(rows))
        return
    columns = ["address", "name", "type", "access", "description"]
    if len({register.table for register in found}) > 1:
        columns.insert(0, "table")
    for row, register in zip(rows, found, strict=True):
        facts = [_bits(register), register.unit, value_range(register), register.order]
        facts += [f"{number}={name}" for number, name in register.choices]
        if register.kind == RESERVED:
            facts.append(f"to {register.address + register.count - 1}")
        if register.scale != 1:
            facts.append(f"scale {register.scale}")
        if register.offset:
            facts.append(f"offset {register.offset}")
        if register.writable:
            facts.append(f"default {register.default}")
        if any(facts):
            details = ", ".join(filter(None, facts))
            row["description"] = f"{register.description} ({details})".lstrip()
    print_table(
        [name.title() for name in columns], [[row[name] for name in columns] for row in rows]
    )


def _bits(register: Register) -> str:
    if not register.bits:
        return ""
    low, high = register.bits
    return f"bit {low}" if low == high else f"bits {low} to {high}"
