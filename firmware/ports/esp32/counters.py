"""The ESP32's eight pulse counter units. Each is an edge counter or a decoder at any one time."""

from machine import Counter, Encoder

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FILTER_NS = const(2000)  # a level lasts 5 µs at 100 kHz


class Unit:
    """One unit. Setting it up makes its pins inputs with pull-ups; `restore_pins` undoes that."""

    def __init__(self, number: int, restore_pins: "Callable[[], None]") -> None:
        self.counting: Any = None
        self._number = number
        self._restore_pins = restore_pins

    def configure(self, kind: "Any", *pins: object, **options: int) -> None:
        if not isinstance(self.counting, kind):
            self.close()
            self.counting = kind(self._number, *pins, filter_ns=_FILTER_NS, **options)
            self._restore_pins()

    def close(self) -> None:
        if self.counting:
            self.counting.deinit()
            # Even after `deinit`, MicroPython keeps a unit for the class that first had it.
            getattr(Counter, "_INSTANCES", {}).pop(self._number, None)
            self.counting = None


class UnitCounter:
    """One use of a unit."""

    def __init__(self, unit: Unit, kind: "Any", *pins: object, **options: int) -> None:
        self._unit, self._kind, self._pins, self._options = unit, kind, pins, options

    def start(self) -> None:
        self._unit.configure(self._kind, *self._pins, **self._options)
        self.read()

    def read(self) -> int:
        """Return the count since the last call. `value(0)` moves an offset, and loses no edge."""
        counted: int = self._unit.counting.value(0)
        return counted


def edge_counter(unit: Unit, pin: object, active_low: bool) -> UnitCounter:
    return UnitCounter(unit, Counter, pin, edge=Counter.FALLING if active_low else Counter.RISING)


def decoder(unit: Unit, a: object, b: object) -> UnitCounter:
    """Return a quadrature decoder. The active level does not change its direction."""
    return UnitCounter(unit, Encoder, a, b, phases=4)
