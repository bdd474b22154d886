"""Describes a wire as the list that the firmware reads from config.json (docs/formats.md)."""

from modtwin.boards.board import Board
from modtwin.boards.wires.syntax import Wire
from modtwin.maps.catalog import Model

WIRE_FORMAT = 1


def entry_for(wire: Wire, board: Board, model: Model) -> list[object]:
    fixed_values = {} if wire.is_output else model.when_wired.get(wire.name, {})
    parameters = [*wire.pins, *_parameters(wire, board)]
    return [wire.text, wire.kind, wire.name, wire.bit, parameters, fixed_values]


def _parameters(wire: Wire, board: Board) -> list[object]:
    active_low = wire.active == "low" if wire.active or wire.is_output else board.active_low
    ends = [float(end) for end in wire.range]
    millivolts = [round(1000 * end) for end in wire.volts] if wire.volts else board.chip.adc_span_mv
    worth = wire.scale.as_integer_ratio()  # of a pulse; as a ratio it is exact on a board too
    by_kind: dict[str, list[object]] = {
        "level": [active_low, wire.debounce],
        "count": [active_low, wire.debounce, *worth],
        "frequency": [active_low, wire.debounce, wire.gate, float(wire.scale)],
        "encoder": [active_low, *worth],
        "analog": [*millivolts, *ends],
        "level-out": [active_low],
        "duty-out": [active_low, wire.hz, *ends],
        "frequency-out": [active_low, float(wire.scale)],
    }
    return by_kind[wire.kind]
