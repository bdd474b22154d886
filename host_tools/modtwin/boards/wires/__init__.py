"""`--wire`: reads wires, checks them against a board, and describes them for the firmware."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from modtwin.boards.board import Board
from modtwin.boards.wires.entries import WIRE_FORMAT, entry_for
from modtwin.boards.wires.pins import check_pins
from modtwin.boards.wires.syntax import Wire, parse_pin, parse_wire
from modtwin.config.configuration import Configuration
from modtwin.errors import ModtwinError
from modtwin.local.dry_run import dry_run

__all__ = ["WIRE_FORMAT", "Wire", "changed_wires", "check_wires", "entry_for", "parse_wire"]


def changed_wires(
    old: Sequence[Wire], added: Sequence[str], removed: Collection[str]
) -> tuple[Wire, ...]:
    """Apply `--unwire` and `--wire`. A new wire replaces one with the same name and pins."""
    for word in removed:
        if word != "all" and not any(_is_called(wire, word) for wire in old):
            present = ", ".join(wire.text for wire in old) or "no wires"
            raise ModtwinError(f"cannot --unwire {word}; the board has {present}")
    new = [parse_wire(text) for text in added]
    replaced = {(wire.name, wire.pins) for wire in new}
    kept = [
        wire
        for wire in old
        if (wire.name, wire.pins) not in replaced
        and not any(word == "all" or _is_called(wire, word) for word in removed)
    ]
    return (*kept, *new)


def check_wires(wires: Sequence[Wire], board: Board, configuration: Configuration) -> None:
    """Raise ModtwinError unless each wire suits its pins and, on a local twin, its value."""
    model = configuration.model
    check_pins(wires, board, model)
    inputs = [wire for wire in wires if not wire.is_output]
    for at, wire in enumerate(inputs):
        for name in (wire.name, *model.when_wired.get(wire.name, ())):
            if name in configuration.values:
                raise wire.error(f"it drives {name}, so leave out --set {name}, or --unset it")
            for other in inputs[:at] + inputs[at + 1 :]:
                if other.name == name and not _can_share(wire, other):
                    raise wire.error(f"{name} is also driven by --wire {other.text}")
    dry_run(replace(configuration, wires=[entry_for(wire, board, model) for wire in wires]))


def _is_called(wire: Wire, word: str) -> bool:
    return word == wire.name or parse_pin(word) in wire.pins


def _can_share(wire: Wire, other: Wire) -> bool:
    """Return whether two inputs can have one value: they set different bits, or both add to it."""
    if wire.name != other.name:
        return False
    if wire.bit is not None and other.bit is not None:
        return wire.bit != other.bit
    return wire.kind == other.kind == "count"
