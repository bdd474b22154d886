"""Checks that each wire suits its value. It runs on a PC, before a board is given the wires."""

from compat import TYPE_CHECKING
from modbus import codec
from modbus.register_map import SETTING
from wires import is_output
from wires.target import Target
from world.errors import UsageError
from world.parsers import Real, Whole, flag

if TYPE_CHECKING:
    from typing import Any

    from wires.interface import Device


def check_wires(device: "Device", entries: "list[Any]") -> None:
    """Raise UsageError for the first wire that cannot work."""
    for text, kind, name, bit, parameters, _ in entries:
        target = Target(device, name, None)
        problem = _type_problem(device, target, bit)
        if not problem and not is_output(kind):
            problem = _input_problem(device, target, kind)
            if not problem and kind == "analog":
                problem = _range_problem(target, parameters[-2:])
        if problem:
            raise UsageError(f"--wire {text}: {name} {problem}")


def _type_problem(device: "Device", target: Target, bit: int | None) -> str | None:
    index = target.entry.register
    is_text = index >= 0 and device.image.map.kind(index) >= codec.IPV4
    if is_text or not isinstance(target.number(), (int, float)):
        return "is not a number"
    if bit is None:
        return None
    if index < 0 or not target.is_integer:
        return "has no bits, since it is not an integer register; leave out bit="
    low, high = target.bounds
    width = 8 * device.image.map.size(index)
    if device.image.map.kind(index) == codec.BOOL or not width:  # a coil, or a bit field
        width = len(f"{high - low:b}")
    return None if bit < width else f"has only the bits 0 to {width - 1}"


def _input_problem(device: "Device", target: Target, kind: str) -> str | None:
    entry = target.entry
    if not entry.write:
        return "cannot be an input: the device works it out"
    if entry.register < 0:
        if entry.parse is not flag and not isinstance(entry.parse, (Real, Whole)):
            return "cannot be an input: its parser is not Real, Whole, Decimal or flag"
    elif kind != "level" and device.image.map.role(entry.register) == SETTING:
        return (
            "is a setting, and saving each change would wear the flash out; "
            "in your own map, give it the role total or live"
        )
    if kind == "level" and not target.bounds[0] <= 0 < target.bounds[1]:
        return "cannot be 0 and 1"
    return None


def _range_problem(target: Target, ends: list[float]) -> str | None:
    low, high = sorted([target.value_of(bound) for bound in target.bounds])
    margin = 1e-9 * (high - low) if target.is_integer else 0  # for the rounding of a scale
    if low - margin <= min(ends) and max(ends) <= high + margin:
        return None
    return f"goes only from {low:.10g} to {high:.10g}; give a range within that"
