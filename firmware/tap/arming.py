"""Checks the arguments of the action `fault`, and makes the fault. It is unloaded after that."""

from compat import TYPE_CHECKING
from tap.faults import LINKS, Fault
from world import parse_value
from world.errors import UsageError
from world.parsers import Choice, Decimal, Whole, flag, text

if TYPE_CHECKING:
    from typing import Any

    from tap.interface import Twin
    from tap.tap import Tap
    from world.parsers import Parser

_WORD = Whole(0, 65535)
_PARSERS: "dict[str, Parser]" = {
    "kind": Choice(
        *("silence", "delay", "exception", "bad_checksum", "wrong_unit", "wrong_transaction"),
        *("truncate", "noise", "split", "duplicate", "disconnect"),
        *("short", "drip", "stale", "offline"),
    ),
    "function": Whole(1, 127),
    "address": _WORD,
    "start": _WORD,
    "quantity": _WORD,
    "count": Whole(1, 1_000_000_000),
    "probability": Decimal(0, 1),
    "seed": Whole(0, 1_000_000_000),
    "seconds": Decimal(0, 3600),
    "code": Whole(1, 255),
    "acts": flag,
    "label": text,
}
# The arguments that only some kinds take, and those kinds.
_KINDS_WITH = {
    "seconds": ("delay", "split", "drip", "offline"),
    "code": ("exception",),
    "acts": ("silence", "exception", "disconnect"),
}


def make_fault(tap: "Tap", twin: "Twin", given: "dict[str, Any]") -> Fault:
    """Return the fault, not yet armed. Raises UsageError."""
    arguments = {name: parse_value(name, _PARSERS[name], value) for name, value in given.items()}
    kind = arguments["kind"]
    for name, kinds in _KINDS_WITH.items():
        if name in arguments and kind not in kinds:
            raise UsageError(f"{name} is for {', '.join(kinds)}, not for {kind}")
    if kind in ("delay", "drip", "offline") and "seconds" not in arguments:
        raise UsageError(f"{kind} needs seconds=…")
    fault = _class_of(arguments)(arguments)
    links = [link.kind for link in tap.links if twin.device.slave in link.slaves]
    if kind in LINKS and not any(map(fault.works_on, links)):
        needed = " or ".join(LINKS[kind])
        raise UsageError(f"{kind} needs {needed}, which this device does not serve")
    return fault


def _class_of(arguments: "dict[str, Any]") -> "type[Fault]":
    """Return the fault's class, and load no other."""
    kind = arguments["kind"]
    if kind == "offline":
        from tap.offline import Offline

        return Offline
    if kind in ("short", "drip", "stale") or "start" in arguments or "quantity" in arguments:
        from tap.request_faults import CLASSES, SpanFault

        return CLASSES.get(kind, SpanFault)
    return Fault
