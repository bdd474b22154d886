"""The hardware for wires that both chips share. A chip's subclass adds its ADC and its counters."""

from machine import PWM, Pin

from compat import TYPE_CHECKING, const
from ports.board import input_pin

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wires.interface import Counter

SAMPLES = const(8)  # of the ADC, in one reading
_FULL_DUTY = const(65535)


class WirePins:
    """See `wires.interface.Pins`."""

    def __init__(self) -> None:
        self._outputs: dict[int, OutputPin] = {}

    def voltmeter(self, gpio: int) -> "Callable[[], int]":
        raise NotImplementedError

    def edge_counter(self, gpio: int, active_low: bool, debounce_ms: int) -> "Counter":
        raise NotImplementedError

    def quadrature_counter(self, gpio_a: int, gpio_b: int, active_low: bool) -> "Counter":
        raise NotImplementedError

    def contact(self, gpio: int, active_low: bool) -> "Any":
        return input_pin(gpio, active_low)

    def output_pin(self, gpio: int, active_low: bool) -> "OutputPin":
        if gpio not in self._outputs:
            self._outputs[gpio] = OutputPin(gpio, active_low, self._outputs)
        return self._outputs[gpio]

    def close(self) -> None:
        for output in self._outputs.values():
            output.switch(False)


class OutputPin:
    """A pin that is a plain output, and has a PWM channel only while it makes pulses."""

    def __init__(self, gpio: int, active_low: bool, outputs: "dict[int, OutputPin]") -> None:
        self._active_low, self._outputs = active_low, outputs
        self._pin = Pin(gpio, Pin.OUT, value=active_low)
        self._pwm: Any = None
        self._hertz = 0

    def switch(self, on: bool) -> None:
        if not self._hertz:
            self._pin(on != self._active_low)
            return
        # A channel that is stopped keeps whatever level it has, so the pin leaves it first.
        self._pin.init(Pin.OUT, value=on != self._active_low)
        if self._pwm:
            self._pwm.deinit()
        self._pwm, self._hertz = None, 0

    def modulate(self, hertz: int, duty: int) -> None:
        if self._active_low:
            duty = _FULL_DUTY - duty
        # MicroPython loses one of an ESP32's timers when a channel moves to another's frequency.
        if hertz != self._hertz and self._is_in_use(hertz):
            self.switch(False)
        before, self._hertz = self._hertz, hertz
        if not self._pwm:
            self._pwm = PWM(self._pin, freq=hertz, duty_u16=duty)
            return
        if hertz != before:
            self._pwm.freq(hertz)
        self._pwm.duty_u16(duty)

    def _is_in_use(self, hertz: int) -> bool:
        return hertz in [output._hertz for output in self._outputs.values()]
