"""The RP2040's counters for wires. No edge needs the processor, so a flash erase loses none."""

from machine import mem32
from rp2 import PIO, StateMachine

from compat import TYPE_CHECKING, const
from ports.board import input_pin
from ports.rp2 import programs
from ports.rp2.counters import Decoder, MachineCounter, SliceCounter
from ports.rp2.wire_programs import count_debounced

if TYPE_CHECKING:
    from typing import Any

    from wires.interface import Counter

_MACHINES = const(8)
_DEBOUNCE_CLOCK_HZ = const(1_000_000)
_LOOPS_PER_MS = const(500)
_FULL_SPEED = const(-1)
_PULL = const(0x80A0)  # pull block
_CLEAR_X = const(0xE020)  # set x, 0
_PROGRAM_OFFSETS = const(1)  # in an assembled program: where each PIO block has it, or -1
_GPIO_CONTROL = 0x40014004  # of GPIO 0
_INVERT_INPUT = const(1 << 16)


class WireCounters:
    def __init__(self) -> None:
        self._machines: dict[int, Any] = {}
        self._slices: list[SliceCounter] = []
        self._pins: list[tuple[int, bool]] = []

    def on_machine(self, gpio: int, active_low: bool, debounce_ms: int) -> "Counter":
        pin, machine = self._input(gpio, active_low), self._free_machine()
        if not active_low:
            mem32[_GPIO_CONTROL + 8 * gpio] |= _INVERT_INPUT
        clock_hz = _DEBOUNCE_CLOCK_HZ if debounce_ms else _FULL_SPEED
        machine.init(count_debounced, freq=clock_hz, in_base=pin, jmp_pin=pin)
        machine.put(_LOOPS_PER_MS * debounce_ms)
        machine.exec(_PULL)
        machine.exec(_CLEAR_X)
        machine.active(1)
        return MachineCounter(machine, count_debounced, gpio)

    def on_slice(self, gpio: int, active_low: bool) -> "Counter":
        self._input(gpio, active_low)
        counter = SliceCounter(gpio, active_low)
        self._slices.append(counter)
        counter.start()
        return counter

    def for_encoder(self, gpio_a: int, gpio_b: int, active_low: bool) -> "Counter":
        self._input(gpio_a, active_low)
        self._input(gpio_b, active_low)
        decoder = Decoder(self._free_machine(), programs.decode, gpio_a, gpio_b)
        decoder.start()
        return decoder

    def close(self) -> None:
        for gpio, active_low in self._pins:
            input_pin(gpio, active_low)  # this takes a pin from its slice, and ends an inversion
        for counter in self._slices:
            counter.close()
        for machine in self._machines.values():
            machine.active(0)
        for block in {number >> 2 for number in self._machines}:
            for program in (count_debounced, programs.decode):
                if program[_PROGRAM_OFFSETS + block] >= 0:
                    PIO(block).remove_program(program)

    def _input(self, gpio: int, active_low: bool) -> "Any":
        self._pins.append((gpio, active_low))
        return input_pin(gpio, active_low)

    def _free_machine(self) -> "Any":
        for number in range(_MACHINES):
            try:
                if number not in self._machines:
                    self._machines[number] = StateMachine(number)
                    return self._machines[number]
            except ValueError:
                pass  # the radio has it
        raise ValueError("no PIO state machine is left for a wire")
