"""Checks that each wire's pins are free and can do its job, and that the chip has the hardware."""

from collections.abc import Sequence

from modtwin.boards.board import Board
from modtwin.boards.chips import FAST_INPUTS, RP2040
from modtwin.boards.wires.syntax import Wire
from modtwin.maps.catalog import Model

_COUNTING = ("count", "frequency", "encoder")
_MODULATED = ("duty-out", "frequency-out")
_STATE_MACHINES = 8  # of an RP2040
_PULSE_COUNTERS = 8  # of an ESP32
_PWM_TIMERS = 4  # of an ESP32's high-speed channels


def check_pins(wires: Sequence[Wire], board: Board, model: Model) -> None:
    inputs = _inputs_on_pins(board, model)
    taken = _taken_pins(board, model)
    for wire in wires:
        if wire.name in inputs and not wire.is_output:
            raise wire.error(f"{wire.name} already has a pin in the board file")
        for pin in wire.pins:
            if problem := taken.get(pin) or _unfit(wire, pin, board):
                raise wire.error(f"{board.chip.pin_name(pin)} {problem}")
            taken[pin] = f"is taken by --wire {wire.text}; choose another"
    sampled = board.inputs[:FAST_INPUTS] if model.sampled_inputs else ()
    if board.chip is RP2040:
        _check_rp2040(wires, board, sampled)
    else:
        _check_esp32(wires, sampled)


def _inputs_on_pins(board: Board, model: Model) -> list[str]:
    """Return the names of the device's own inputs that the board file gives a pin."""
    if model.sampled_inputs:
        count = len(board.inputs) + (board.shift_register.inputs if board.shift_register else 0)
        return [f"{model.sampled_inputs}{number + 1}" for number in range(count)]
    return list(model.switches[: len(board.inputs)])


def _taken_pins(board: Board, model: Model) -> dict[int, str]:
    """Return why each pin is taken. An input's pin is free if the device has no use for it."""
    unused = () if model.sampled_inputs else board.inputs[len(model.switches) :]
    return {
        pin: f"is taken by {use} in the board file; choose another"
        for use, pin in board.uses().items()
        if pin not in unused
    } | {pin: f"is reserved for {user}; choose another" for pin, user in board.reserved().items()}


def _unfit(wire: Wire, pin: int, board: Board) -> str | None:
    chip = board.chip
    if pin not in chip.pins:
        return f"does not exist on the {chip.name.upper()}"
    if wire.kind == "analog" and pin not in chip.adc_pins:
        able = [chip.pin_name(each) for each in chip.adc_pins if each not in board.reserved()]
        return f"cannot measure a voltage; choose one of {', '.join(able)}"
    if pin in chip.strapping:
        return "is a strapping pin, whose level can keep the chip from starting; choose another"
    if wire.is_output and pin in chip.input_only:
        return "can only be an input; choose another"
    if wire.is_output and pin in chip.high_at_reset:
        return "is high while the chip starts, whatever the device does; choose another"
    return None


def _check_rp2040(wires: Sequence[Wire], board: Board, sampled: Sequence[int]) -> None:
    """Check the PIO state machines and the PWM slices. A device's sampler has all the machines."""
    slices = {_slice(pin): f"may count DI{n}" for n, pin in enumerate(sampled, 1) if pin & 1}
    machines = _STATE_MACHINES - (board.network == "wifi")
    left = machines
    for wire in wires:
        pin = wire.pins[0]
        name = board.chip.pin_name(pin)
        if wire.kind in _COUNTING and not sampled:
            if (left := left - 1) < 0:
                raise wire.error(
                    f"{name} has no counter left; {board.name} can count {machines} wires"
                )
        elif wire.kind in _COUNTING and (wire.kind == "encoder" or wire.debounce or not pin & 1):
            raise wire.error(
                f"{name} cannot do that, since the device's inputs have all the PIO state "
                "machines; only an odd pin can count, with no debounce and no encoder"
            )
        elif wire.kind in _COUNTING + _MODULATED:
            if user := slices.get(_slice(pin)):
                raise wire.error(
                    f"{name} is on PWM slice {_slice(pin)}, which {user}; choose another"
                )
            slices[_slice(pin)] = f"{name} has too"


def _check_esp32(wires: Sequence[Wire], sampled: Sequence[int]) -> None:
    counted = [wire for wire in wires if wire.kind in _COUNTING and not wire.debounce]
    for wire in counted[_PULSE_COUNTERS - len(sampled) :]:
        raise wire.error(
            f"GPIO{wire.pins[0]} has no pulse counter left, of the ESP32's {_PULSE_COUNTERS}"
            + ("" if wire.kind == "encoder" else "; with debounce= it needs none")
        )
    for wire in [wire for wire in wires if wire.kind in _MODULATED][_PWM_TIMERS:]:
        raise wire.error(f"GPIO{wire.pins[0]} has no PWM timer left, of the ESP32's {_PWM_TIMERS}")


def _slice(pin: int) -> int:
    return pin >> 1 & 7
