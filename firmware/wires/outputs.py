"""The wires from a value to a pin. A pin is touched only when its value has changed."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from typing import Any

    from wires.interface import Output, OutputPin, Pins
    from wires.target import Target

_FULL_DUTY = const(65535)
_MIN_HARDWARE_HZ = const(10)  # an RP2040's PWM cannot go below 8
_MAX_HZ = const(100_000)
_HALF_CYCLE = const(500_000)  # millihertz times milliseconds


def make_output(kind: str, target: "Target", pins: "Pins", parameters: "list[Any]") -> "Output":
    pin = pins.output_pin(*parameters[:2])
    if kind == "duty-out":
        return _Duty(target, pin, *parameters[2:])
    if kind == "frequency-out":
        return _Pulses(target, pin, *parameters[2:])
    return _Switch(target, pin)


class _Switch:
    """Switches a pin on while the target's number is not 0."""

    def __init__(self, target: "Target", pin: "OutputPin") -> None:
        self._target, self._pin = target, pin
        self._followed: Any = None

    def drive(self, now_ms: int) -> None:
        number = self._target.number()
        if number != self._followed:
            self._followed = number
            self._follow(number if number == number else None)  # NaN differs from itself

    def switch_off(self) -> None:
        self._followed = None
        self._pin.switch(False)

    def _follow(self, number: "Any") -> None:
        self._pin.switch(bool(number))


class _Duty(_Switch):
    def __init__(
        self, target: "Target", pin: "OutputPin", hertz: int, first: float, last: float
    ) -> None:
        """The pin is always off at the value `first`, and always on at `last`."""
        super().__init__(target, pin)
        self._hertz, self._first, self._span = hertz, first, last - first

    def _follow(self, number: "Any") -> None:
        share = 0 if number is None else (self._target.value_of(number) - self._first) / self._span
        if 0 < share < 1:
            self._pin.modulate(self._hertz, round(share * _FULL_DUTY))
        else:
            self._pin.switch(share >= 1)


class _Pulses(_Switch):
    """A square wave. One that is too slow for the hardware is switched here, at the ticks."""

    def __init__(self, target: "Target", pin: "OutputPin", scale: float) -> None:
        super().__init__(target, pin)
        self._scale = scale
        self._slow_millihertz = self._phase = 0
        self._is_on = False
        self._driven_ms = ticks_ms()

    def drive(self, now_ms: int) -> None:
        self._advance(min(ticks_diff(now_ms, self._driven_ms), 1000))
        self._driven_ms = now_ms
        super().drive(now_ms)

    def switch_off(self) -> None:
        self._slow_millihertz = 0
        super().switch_off()

    def _advance(self, elapsed_ms: int) -> None:
        """Switch if a half cycle has ended. Those that a pause has missed follow at each tick."""
        if self._slow_millihertz:
            self._phase += self._slow_millihertz * elapsed_ms
            if self._phase >= _HALF_CYCLE:
                self._phase -= _HALF_CYCLE
                self._is_on = not self._is_on
                self._pin.switch(self._is_on)

    def _follow(self, number: "Any") -> None:
        hertz = 0 if number is None else max(0, self._target.value_of(number) / self._scale)
        self._slow_millihertz = round(1000 * hertz) if hertz < _MIN_HARDWARE_HZ else 0
        if not self._slow_millihertz:
            self._is_on = False
        if hertz < _MIN_HARDWARE_HZ:
            self._pin.switch(self._is_on)
        else:
            self._pin.modulate(round(min(hertz, _MAX_HZ)), _FULL_DUTY // 2)
