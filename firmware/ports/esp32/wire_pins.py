"""The ESP32's hardware for wires."""

from machine import ADC, Counter, Encoder, Pin

from compat import TYPE_CHECKING, const
from ports.board import input_pin
from ports.board.wire_pins import SAMPLES, WirePins
from ports.esp32.ticker import TICK_US

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ports.esp32.ticker import Ticker
    from wires import interface

_LAST_UNIT = const(7)  # wires take the pulse counters from here down, and an MV210 from 0 up
_FILTER_NS = const(2000)


class Esp32WirePins(WirePins):
    def __init__(self, ticker: "Ticker") -> None:
        super().__init__()
        self._ticker = ticker
        self._units: list[Any] = []

    def voltmeter(self, gpio: int) -> "Callable[[], int]":
        sample = ADC(Pin(gpio), atten=ADC.ATTN_11DB).read_uv  # with the chip's own calibration

        def millivolts() -> int:
            total = 0
            for _ in range(SAMPLES):
                total += sample()
            return total // (1000 * SAMPLES)

        return millivolts

    def edge_counter(self, gpio: int, active_low: bool, debounce_ms: int) -> "interface.Counter":
        if debounce_ms:  # the hardware's filter ends at 12 µs
            return _SampledCounter(self._ticker, gpio, active_low, debounce_ms)
        edge = Counter.FALLING if active_low else Counter.RISING
        return self._start_unit(Counter, [gpio], active_low, edge=edge)

    def quadrature_counter(self, gpio_a: int, gpio_b: int, active_low: bool) -> "interface.Counter":
        return self._start_unit(Encoder, [gpio_a, gpio_b], active_low, phases=4)

    def close(self) -> None:
        super().close()
        while self._units:
            self._units.pop().deinit()

    def _start_unit(
        self, kind: "Any", gpios: list[int], active_low: bool, **options: int
    ) -> "interface.Counter":
        pins = [Pin(gpio) for gpio in gpios]
        unit = kind(_LAST_UNIT - len(self._units), *pins, filter_ns=_FILTER_NS, **options)
        self._units.append(unit)
        for gpio in gpios:  # the unit has pulled them up
            input_pin(gpio, active_low)
        return _HardwareCounter(unit)


class _HardwareCounter:
    def __init__(self, unit: "Any") -> None:
        self._take = unit.value
        self._take(0)  # what the change of the pull has counted

    def read(self) -> int:
        counted: int = self._take(0)
        return counted


class _SampledCounter:
    """Debounces a pin in the soft timer, which does not run while the flash is written."""

    def __init__(self, ticker: "Ticker", gpio: int, active_low: bool, debounce_ms: int) -> None:
        self._pin, self._closed_level = input_pin(gpio, active_low), int(not active_low)
        self._hold_samples = 1000 * debounce_ms // TICK_US
        self._settled = self._pin()  # the level
        self._other_samples = 0  # in a row, without that level
        self._edges = self._taken = 0
        ticker.jobs.append(self._sample)

    def read(self) -> int:
        before, self._taken = self._taken, self._edges  # the timer alone writes `_edges`
        return self._taken - before & 0xFFFF

    def _sample(self) -> None:
        self._other_samples = 0 if self._pin() == self._settled else self._other_samples + 1
        if self._other_samples >= self._hold_samples:
            self._settled, self._other_samples = 1 - self._settled, 0
            self._edges = self._edges + (self._settled == self._closed_level) & 0xFFFF
