"""Generates a faceplate from the register map, for a device that has no faceplate file."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any

from modtwin.maps.catalog import Model
from modtwin.maps.register import BIT_TABLES, TABLES, Register

Entry = dict[str, Any]

_TITLES = {
    "input": "Input registers",
    "holding": "Holding registers",
    "coil": "Coils",
    "discrete": "Discrete inputs",
}
_MAX_PARTS = 24  # in a group; the list of registers has the others
_MAX_READOUTS = 4
_MAX_PLOTS = 2
_SECONDS = {"unit": "s"}
_WAVEFORMS: dict[str, dict[str, Entry]] = {
    "sine": {"amplitude": {}, "period": _SECONDS, "mean": {"hint": "as now"}},
    "ramp": {"to": {}, "seconds": _SECONDS, "start": {"hint": "as now"}, "repeat": {"hint": "0"}},
    "noise": {"amplitude": {}, "interval": _SECONDS | {"hint": "0.1"}, "seed": {"hint": "0"}},
    "hold": {},
}
# Every twin has these, and the page has other places for them.
_COMMON_ACTIONS = ("advance", "power_cycle", "factory_reset", "fault", "clear_faults")
_COMMON_VALUES = ("modbus_requests", "modbus_exceptions", "modbus_dropped", "storage_fault")
_COMMON_PREFIXES = ("modbus_reply_", "scenario_")
_ORDERS = ("word_order", "byte_order")


def from_map(model: Model, world: Collection[str], actions: dict[str, list[str]]) -> Entry:
    # What a master can only read is most likely what the device measures.
    numbers = [r for r in model.registers if "int" in r.kind or "float" in r.kind]
    split = {(r.table, r.address) for r in model.registers if r.bits}  # such as a status word
    numbers.sort(key=lambda r: (bool(r.choices) or (r.table, r.address) in split, r.writable))
    movable = [r.name for r in (*numbers, *(r for r in model.registers if r.kind == "bool"))]
    readouts = [{"part": "readout", **_shown(r)} for r in numbers[:_MAX_READOUTS]]
    forms = [
        _form(name, actions[name], movable)
        for name in dict.fromkeys([*_WAVEFORMS, *sorted(actions)])
        if name in actions and name not in _COMMON_ACTIONS
    ]
    values = [
        {"part": "choice", "name": name, "choices": ["high", "low"]}
        if name in _ORDERS
        else {"part": "field", "name": name}
        for name in sorted(world, key=lambda name: name in _ORDERS)
        if name not in _COMMON_VALUES and not name.startswith(_COMMON_PREFIXES)
    ]
    groups: list[Entry] = [
        {"layout": "display", "parts": readouts},
        {"title": "Actions", "parts": [{"part": "menu", "parts": forms}] if forms else []},
        *(_table(model, table) for table in _TITLES),
        {"title": "World", "layout": "pairs", "parts": values[:_MAX_PARTS]},
    ]
    return {"groups": [group for group in groups if group["parts"]], "plot": movable[:_MAX_PLOTS]}


def _table(model: Model, table: str) -> Entry:
    registers = [register for register in model.registers if register.table == table]
    tables = {register.table for register in model.registers}
    more = f": the first {_MAX_PARTS} of {len(registers)}" if len(registers) > _MAX_PARTS else ""
    return {
        "title": _TITLES[table] + more,
        "layout": "pairs",
        "width": 6 if table in BIT_TABLES and set(BIT_TABLES) <= tables else 12,
        "parts": [_control(register) for register in registers[:_MAX_PARTS]],
    }


def _shown(register: Register) -> Entry:
    """Describe a register with the decimals of its scale, so that 230 V is as wide as 230.1 V."""
    exponent = int(Decimal(str(register.scale)).normalize().as_tuple().exponent)
    fixed = "int" in register.kind and -6 <= exponent < 0
    return {"name": register.name} | ({"decimals": -exponent} if fixed else {})


def _control(register: Register) -> Entry:
    if register.choices:
        names = dict.fromkeys(name for _, name in register.choices)
        return {"part": "choice", "name": register.name, "choices": list(names)}
    if register.kind == "bool":
        return {"part": "switch", "name": register.name}
    part = {"part": "field", **_shown(register)}
    if register.minimum is not None and register.maximum is not None:
        part |= {"min": register.minimum, "max": register.maximum}
        part |= {"step": abs(register.scale)} if "int" in register.kind else {}
    return part


def _form(action: str, arguments: list[str], movable: list[str]) -> Entry:
    known = {"register": {"choices": movable}, **_WAVEFORMS.get(action, {})}
    if action == "store" and not movable:  # of the blank device
        known["table"] = {"choices": TABLES[::-1]}
    fields = [
        {"argument": name, **known.get(name, {})}
        for name in dict.fromkeys([*known, *arguments])
        if name in arguments
    ]
    label = action.replace("_", " ").capitalize()
    return {"part": "action", "action": action, "label": label, "fields": fields}
