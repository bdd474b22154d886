"""The RP2040's counters: state machines, and PWM slices where those run out."""

from machine import Pin, mem32

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

# Instructions that we make a machine execute. Only 24 bits of X are read, which is a small
# integer, and lasts 167 s at 100 kHz.
_CLEAR_X = const(0xE020)  # set x, 0
_TAKE_X = const(0x4038)  # in x, 24
_PUSH = const(0x8020)  # push block
_X_MASK = const(0xFFFFFF)

_PWM_BASE = 0x40050000
_PWM_SLICE = const(20)  # bytes of registers
_PWM_DIV = const(4)
_PWM_CTR = const(8)
_PWM_TOP = const(16)
_PWM_ON_RISING = const(0x21)  # CSR: enabled, and clocked by an edge of its B pin
_PWM_ON_FALLING = const(0x31)
_FUNCTION_PWM = const(4)


def _restart(machine: "Any", program: object, **pins: object) -> None:
    machine.active(0)
    machine.init(program, **pins)
    machine.exec(_CLEAR_X)
    machine.active(1)


def _counted_down(machine: "Any") -> int:
    machine.exec(_TAKE_X)
    machine.exec(_PUSH)
    x: int = machine.get()
    return -x & _X_MASK


class MachineCounter:
    def __init__(self, machine: "Any", program: object, gpio: int) -> None:
        self.machine = machine
        self._program, self._pin = program, Pin(gpio)
        self._last = 0

    def start(self) -> None:
        _restart(self.machine, self._program, in_base=self._pin)
        self._last = 0

    def read(self) -> int:
        last, self._last = self._last, _counted_down(self.machine)
        return self._last - last & _X_MASK


class Decoder:
    """A quadrature decoder. A machine counts A's edges, and B's level gives the quarter cycle."""

    def __init__(self, machine: "Any", program: object, gpio_a: int, gpio_b: int) -> None:
        self._machine, self._program = machine, program
        self._a, self._b = Pin(gpio_a), Pin(gpio_b)
        self._last = 0

    def start(self) -> None:
        _restart(self._machine, self._program, in_base=self._a, jmp_pin=self._b)
        self.read()

    def read(self) -> int:
        halves = _counted_down(self._machine)
        last, self._last = self._last, 2 * halves - (halves & 1 ^ self._b())
        return (self._last - last + _X_MASK + 1 & 2 * _X_MASK + 1) - _X_MASK - 1


class SliceCounter:
    """A PWM slice that counts the edges on an odd pin. At 100 kHz its 16 bits wrap in 655 ms.

    A slice that is not set to count drives its pin, so it has the pin only while it counts.
    """

    def __init__(self, gpio: int, active_low: bool) -> None:
        self._control = _PWM_BASE + _PWM_SLICE * slice_of(gpio)
        self._count = self._control + _PWM_CTR
        self._last = 0
        mem32[self._control + _PWM_DIV] = 1 << 4
        mem32[self._control + _PWM_TOP] = 0xFFFF
        mem32[self._control] = _PWM_ON_FALLING if active_low else _PWM_ON_RISING
        Pin(gpio, Pin.ALT, Pin.PULL_UP if active_low else Pin.PULL_DOWN, alt=_FUNCTION_PWM)

    def start(self) -> None:
        self.read()

    def read(self) -> int:
        last, self._last = self._last, mem32[self._count]
        return self._last - last & 0xFFFF

    def close(self) -> None:
        """Stop the slice. Its pin must have been given another function first."""
        mem32[self._control] = 0


def slice_of(gpio: int) -> int:
    return gpio >> 1 & 7
