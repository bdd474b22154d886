"""The wires from a pin to a value. While a pin is at rest, its `poll` allocates next to nothing."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms, ticks_us

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wires.interface import Counter, Input, Pins
    from wires.target import Target

_RESTORE_MS = const(100)
_DEAD_BAND_MV = const(3)  # about the converters' noise, which would keep the device recalculating


def make_input(kind: str, target: "Target", pins: "Pins", parameters: "list[Any]") -> "Input":
    if kind == "level":
        gpio, active_low, debounce_ms = parameters
        return _Level(target, pins.contact(gpio, active_low), active_low, debounce_ms)
    if kind == "analog":
        return _Analog(target, pins.voltmeter(parameters[0]), *parameters[1:])
    if kind == "encoder":
        return _Count(target, pins.quadrature_counter(*parameters[:3]), 4, *parameters[3:])
    counter = pins.edge_counter(*parameters[:3])
    if kind == "count":
        return _Count(target, counter, 1, *parameters[3:])
    return _Frequency(target, counter, *parameters[3:])


class _Reading:
    """A wire that holds its target at what it has measured."""

    def __init__(self, target: "Target") -> None:
        self._target = target
        self._measured: Any = None
        self._read_back: Any = None  # which the target may have rounded
        self._checked_ms = ticks_ms()

    def _show(self, number: "Any") -> bool:
        self._measured = number
        self._target.write_number(number)
        self._read_back = self._target.number()
        return True

    def _restore(self, now_ms: int) -> bool:
        """Write the measurement again if a master, or a power cycle, has changed the target."""
        if 0 <= ticks_diff(now_ms, self._checked_ms) < _RESTORE_MS:
            return False
        self._checked_ms = now_ms
        return self._target.number() != self._read_back and self._show(self._measured)


class _Level(_Reading):
    def __init__(
        self, target: "Target", read: "Callable[[], int]", active_low: bool, debounce_ms: int
    ) -> None:
        super().__init__(target)
        self._read, self._invert, self._debounce_ms = read, int(active_low), debounce_ms
        self._changed_ms: int | None = None  # since when the pin has had the other level
        self._show(read() ^ self._invert)

    def poll(self, now_ms: int) -> bool:
        if self._read() ^ self._invert == self._measured:
            self._changed_ms = None
            return self._restore(now_ms)
        if self._changed_ms is None:
            self._changed_ms = now_ms
        if ticks_diff(now_ms, self._changed_ms) < self._debounce_ms:
            return False
        self._changed_ms = None
        return self._show(1 - self._measured)


class _Analog(_Reading):
    def __init__(
        self,
        target: "Target",
        read: "Callable[[], int]",
        low_mv: int,
        high_mv: int,
        first: float,
        last: float,
    ) -> None:
        """The value goes from `first` at `low_mv` to `last` at `high_mv`, and no further."""
        super().__init__(target)
        self._read, self._low_mv, self._span_mv = read, low_mv, high_mv - low_mv
        self._first, self._last = first, last
        self._convert(self._position())

    def poll(self, now_ms: int) -> bool:
        position = self._position()
        moved = abs(position - self._shown_mv)
        if moved >= _DEAD_BAND_MV or (moved and position % self._span_mv == 0):
            return self._convert(position)
        return self._restore(now_ms)

    def _position(self) -> int:
        """Return the millivolts above the lower end."""
        return min(max(self._read() - self._low_mv, 0), self._span_mv)

    def _convert(self, position: int) -> bool:
        self._shown_mv, share = position, position / self._span_mv
        number = self._target.number_for(self._first * (1 - share) + self._last * share)
        return number != self._measured and self._show(number)


class _Frequency(_Reading):
    """Counts for a gate time. Each pulse falls into one gate, so a total of the rate stays true."""

    def __init__(self, target: "Target", counter: "Counter", gate_ms: int, scale: float) -> None:
        super().__init__(target)
        self._counter, self._gate_us, self._scale = counter, 1000 * gate_ms, scale
        self._edges, self._opened_us = 0, ticks_us()
        self._show(target.number_for(0))

    def poll(self, now_ms: int) -> bool:
        self._edges += self._counter.read()
        now_us = ticks_us()
        if ticks_diff(now_us, self._opened_us) < self._gate_us:
            return self._restore(now_ms)
        return self._close_gate(now_us)

    def _close_gate(self, now_us: int) -> bool:
        hertz = self._edges * 1e6 / ticks_diff(now_us, self._opened_us)
        self._edges, self._opened_us = 0, now_us
        number = self._target.number_for(hertz * self._scale)
        return number != self._measured and self._show(number)


class _Count:
    """Adds pulses, or an encoder's whole cycles, to whatever the target holds."""

    def __init__(
        self, target: "Target", counter: "Counter", per_cycle: int, worth: int, cycles: int
    ) -> None:
        """A cycle has `per_cycle` counts, and so many `cycles` are worth `worth` of the value."""
        self._target, self._counter, self._per_cycle = target, counter, per_cycle
        times, over, _ = target.scaling
        self._step, self._divisor = worth * over, cycles * times
        self._counts = 0  # short of a whole cycle
        self._sum = 0  # what is to be added to `_base`, times the divisor
        self._base: Any = 0
        self._written: Any = None

    def poll(self, now_ms: int) -> bool:
        self._counts += self._counter.read()
        cycles = abs(self._counts) // self._per_cycle  # so chatter on one line is no cycle
        if not cycles:
            return False
        if self._counts < 0:
            cycles = -cycles
        self._counts -= cycles * self._per_cycle
        if self._target.is_integer:
            self._add_to_integer(cycles)
        else:
            self._add_to_float(cycles)
        return True

    def _add_to_integer(self, cycles: int) -> None:
        target = self._target
        steps, self._sum = divmod(self._sum + cycles * self._step, self._divisor)
        number = target.number() + steps
        if target.rolls_over and number != target.bounded(number):
            low, high = target.bounds
            number = low + (number - low) % (high - low + 1)
        target.write_number(target.bounded(number))

    def _add_to_float(self, cycles: int) -> None:
        """Add all the cycles since another has written the target: one alone may round to none."""
        target = self._target
        if target.number() != self._written:
            self._base, self._sum = target.number(), 0
        self._sum += cycles * self._step
        number = self._base + self._sum / self._divisor
        target.write_number(target.bounded(number))
        self._written = target.number() if number == target.bounded(number) else None
