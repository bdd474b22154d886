"""All counting inputs of a device, and the world's values and actions for them."""

from compat import TYPE_CHECKING
from inputs import FREQUENCY, WIRED_INPUT_ERROR
from inputs.channel import Channel, Encoder
from world import World
from world.errors import UsageError
from world.parsers import MILLION, Decimal, Optional, Whole, flag

if TYPE_CHECKING:
    from inputs.interface import InputPins
    from inputs.simulated import SimulatedSignal

_MAX_PULSES = 10**15


class InputBank:
    def __init__(self, pins: "InputPins", count: int, pairs: tuple[int, ...] = ()) -> None:
        """Make `count` inputs, numbered from 0. Each of `pairs` can be an encoder with the next."""
        signals = pins.signals(count)
        self._simulated_signals = _simulate(range(len(signals), count), pairs)
        signals += [self._simulated_signals[index] for index in range(len(signals), count)]
        self.channels = [Channel(signal) for signal in signals]
        self._refresh = pins.refresh_signals
        self._busy = True
        self._pairs = pairs
        self._encoders = [Encoder(self.channels[a], self.channels[a + 1]) for a in pairs]

    def scan(self, elapsed_ms: int) -> bool:
        """Update the channels. Return whether a level or a value may have changed."""
        if not self._refresh() and not self._busy:
            return False
        elapsed_us = 1000 * elapsed_ms
        busy = False
        for channel in self.channels:
            if channel.signal.edges or channel.signal.needs_scan or channel.mode == FREQUENCY:
                channel.scan(elapsed_us)
                busy = True
        for encoder in self._encoders:
            encoder.update()
        self._busy = busy
        return True

    def configure(self, index: int, mode: int, debounce: bool, gate_ms: int) -> None:
        self.channels[index].configure(mode, debounce, gate_ms)
        self._busy = True

    def reset(self, index: int) -> None:
        """Clear a channel's value, and the edges that no scan has collected yet."""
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
            count=Optional(Whole(0, _MAX_PULSES)),
            duty=Optional(Decimal(0.0001, 0.9999)),
        )
        world.action("stop", lambda input: self.hold(input - 1, 0), input=number)
        if self._pairs:
            cycles = Whole(-_MAX_PULSES, _MAX_PULSES)
            world.action("turn", self._turn, input=number, hz=hertz, count=cycles)

    def level(self, index: int) -> int:
        simulated = self._simulated_signals.get(index)
        return simulated.wire if simulated else self.channels[index].signal.level

    def hold(self, index: int, level: int) -> None:
        self._simulated(index).hold(level)

    def _pulse(
        self, input: int, hz: int, count: int | None = None, duty: int = MILLION // 2
    ) -> None:
        self._simulated(input - 1).pulse(microhertz=hz, duty_ppm=duty, count=count)

    def _turn(self, input: int, hz: int, count: int) -> None:
        if input - 1 not in self._pairs:
            starts = ", ".join([str(first + 1) for first in self._pairs])
            raise UsageError(f"no encoder starts at input {input}; choose one of {starts}")
        self._simulated(input - 1).turn(microhertz=hz, cycles=count)

    def _simulated(self, index: int) -> "SimulatedSignal":
        if index not in self._simulated_signals:
            raise UsageError(WIRED_INPUT_ERROR.format(index + 1))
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
