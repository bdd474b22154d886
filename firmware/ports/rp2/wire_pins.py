"""The RP2040's hardware for wires."""

from machine import ADC, Pin

from compat import TYPE_CHECKING, const
from ports.board.wire_pins import SAMPLES, WirePins

if TYPE_CHECKING:
    from collections.abc import Callable

    from ports.board import BoardPort
    from ports.rp2.wire_counters import WireCounters
    from wires.interface import Counter

_REFERENCE_MV = const(3300)
_FULL_SCALE = const(65535)


class Rp2WirePins(WirePins):
    def __init__(self, port: "BoardPort") -> None:
        super().__init__()
        self._port = port
        self._counters: WireCounters | None = None

    def voltmeter(self, gpio: int) -> "Callable[[], int]":
        sample = ADC(Pin(gpio)).read_u16

        def millivolts() -> int:
            total = 0
            for _ in range(SAMPLES):
                total += sample()
            return (total // SAMPLES * _REFERENCE_MV + _FULL_SCALE // 2) // _FULL_SCALE

        return millivolts

    def edge_counter(self, gpio: int, active_low: bool, debounce_ms: int) -> "Counter":
        if self._port.sampler:  # which has all the state machines
            return self._load_counters().on_slice(gpio, active_low)
        return self._load_counters().on_machine(gpio, active_low, debounce_ms)

    def quadrature_counter(self, gpio_a: int, gpio_b: int, active_low: bool) -> "Counter":
        return self._load_counters().for_encoder(gpio_a, gpio_b, active_low)

    def close(self) -> None:
        super().close()
        if self._counters:
            self._counters.close()
        self._counters = None

    def _load_counters(self) -> "WireCounters":
        from ports.rp2.wire_counters import WireCounters

        self._counters = self._counters or WireCounters()
        return self._counters
