"""A device's row of inputs, and their part of its world."""

from compat import TYPE_CHECKING
from devices.parsers import MILLION, Decimal, Optional, Whole, flag
from devices.world import Mistake, World
from inputs import FREQUENCY, WIRED
from inputs.channel import Channel, Encoder

if TYPE_CHECKING:
    from inputs.simulated import SimulatedSignal
    from ports.interface import Port

_MOST_PULSES = 10**15


class InputBank:
    def __init__(self, port: "Port", count: int, pairs: tuple[int, ...] = ()) -> None:
        """Inputs count from 0 here. An encoder can be on each of `pairs` and the input after it."""
        signals = port.signals(count)
        self._simulated_signals = _simulate(range(len(signals), count), pairs)
        signals += [self._simulated_signals[index] for index in range(len(signals), count)]
        self.channels = [Channel(signal) for signal in signals]
        self._refresh = port.refresh_signals
        self._busy = True
        self._pairs = pairs
        self._encoders = [Encoder(self.channels[a], self.channels[a + 1]) for a in pairs]

    def scan(self, elapsed_ms: int) -> bool:
        """Returns whether a level or a value may have changed."""
        if not self._refresh() and not self._busy:
            return False
        elapsed_us = 1000 * elapsed_ms
        busy = False
        for channel in self.channels:
            if channel.signal.edges or channel.signal.active or channel.mode == FREQUENCY:
                channel.scan(elapsed_us)
                busy = True
        for encoder in self._encoders:
            encoder.follow()
        self._busy = busy
        return True

    def configure(self, index: int, mode: int, debounce: bool, gate_ms: int) -> None:
        self.channels[index].configure(mode, debounce, gate_ms)
        self._busy = True

    def reset(self, index: int) -> None:
        """What came before this moment is forgotten too, though no scan had seen it yet."""
        self._refresh()
        self.channels[index].scan(0)
        self.channels[index].reset()
        self._busy = True

    def declare(self, world: World) -> None:
        """Give the world its di1, di2, … and the actions `pulse`, `stop` and `turn`."""
        number = Whole(1, len(self.channels))
        hertz = Decimal(0.0001, 1_000_000)
        world.value("di", self.level, self.hold, flag, len(self.channels))
        world.action(
            "pulse",
            self._pulse,
            input=number,
            hz=hertz,
            count=Optional(Whole(0, _MOST_PULSES)),
            duty=Optional(Decimal(0.0001, 0.9999)),
        )
        world.action("stop", lambda input: self.hold(input - 1, 0), input=number)
        if self._pairs:
            cycles = Whole(-_MOST_PULSES, _MOST_PULSES)
            world.action("turn", self._turn, input=number, hz=hertz, count=cycles)

    def level(self, index: int) -> int:
        simulated = self._simulated_signals.get(index)
        return simulated.wire if simulated else self.channels[index].signal.level

    def hold(self, index: int, level: int) -> None:
        self._simulated(index).hold(level)

    def _pulse(
        self, input: int, hz: int, count: int | None = None, duty: int = MILLION // 2
    ) -> None:
        self._simulated(input - 1).pulse(hz, duty, count)

    def _turn(self, input: int, hz: int, count: int) -> None:
        if input - 1 not in self._pairs:
            starts = ", ".join([str(first + 1) for first in self._pairs])
            raise Mistake(f"no encoder starts at input {input}; choose one of {starts}")
        self._simulated(input - 1).turn(hz, count)

    def _simulated(self, index: int) -> "SimulatedSignal":
        if index not in self._simulated_signals:
            raise Mistake(WIRED.format(index + 1))
        self._busy = True
        return self._simulated_signals[index]


def _simulate(indexes: range, pairs: tuple[int, ...]) -> "dict[int, SimulatedSignal]":
    if not len(indexes):
        return {}  # and the module takes no RAM
    from inputs.simulated import SimulatedSignal

    signals = {index: SimulatedSignal() for index in indexes}
    for a in pairs:
        if a in signals:
            signals[a].pair_with(signals[a + 1])
    return signals
