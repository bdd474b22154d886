"""All counting inputs of a device, and the world's values and actions for them."""

from compat import TYPE_CHECKING
from inputs import COUNT, ENCODER_PAIRS, FREQUENCY, WIRED_INPUT_ERROR
from inputs.channel import Channel, Encoder
from world import World
from world.errors import UsageError
from world.parsers import MILLION, Decimal, Optional, Whole, flag

if TYPE_CHECKING:
    from inputs.interface import InputPins
    from inputs.simulated import SimulatedSignal
    from modbus.image import Image

_MAX_PULSES = 10**15


class InputBank:
    """Measures the inputs, and keeps their values and levels in the register image."""

    def __init__(
        self, pins: "InputPins", image: "Image", count: int, first_value: str, mask: str
    ) -> None:
        """Make `count` inputs, numbered from 0.

        Their values are the registers from the one named `first_value` on, and `mask` names the
        register with a bit for each level. All have 32 bits, with the low word first.
        """
        signals = pins.signals(count)
        self._wired = len(signals)
        self._simulated_signals = _simulate(range(len(signals), count))
        signals += [self._simulated_signals[index] for index in range(len(signals), count)]
        self.channels = [Channel(signal) for signal in signals]
        self._pins, self._image, self._first = pins, image, image.index(first_value)
        self._mask = self._bytes_of(image.index(mask), 1)
        self._busy = True
        self._encoders = [Encoder(self.channels[a], self.channels[a + 1]) for a in ENCODER_PAIRS]
        self._shown = [0] * count  # what the registers of the scanned inputs hold
        self._share_out()

    def scan(self, elapsed_ms: int) -> None:
        """Update the values and the mask."""
        changed = self._wired and self._pins.refresh_signals()
        if self._busy or (changed and self._scans_pins):
            self._scan_channels(1000 * elapsed_ms)
            self._show_changed()
            self._show_simulated_levels()

    def configure(self, index: int, mode: int, debounce: bool, gate_ms: int) -> None:
        channel = self.channels[index]
        mode_before = channel.mode
        if channel.configure(mode, debounce, gate_ms) and index < self._wired:
            self._share_out()
        if mode != mode_before:
            self.preset(index, 0)
        self._busy = True

    def preset(self, index: int, value: int) -> None:
        self._image[self._first + index] = self._shown[index] = self.channels[index].value = value

    def reset(self, index: int) -> None:
        """Clear a channel's value, and the edges that no scan has collected yet."""
        if self._wired:
            self._pins.refresh_signals()
        channel = self.channels[index]
        if channel.signal.needs_scan:
            channel.scan(0)
        channel.reset()
        self.preset(index, 0)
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
        cycles = Whole(-_MAX_PULSES, _MAX_PULSES)
        world.action("turn", self._turn, input=number, hz=hertz, count=cycles)

    def level(self, index: int) -> int:
        simulated = self._simulated_signals.get(index)
        return simulated.wire if simulated else self._mask[index >> 3 ^ 1] >> (index & 7) & 1

    def hold(self, index: int, level: int) -> None:
        self._simulated(index).hold(level)

    def _share_out(self) -> None:
        """Let the port count the pins that only count. The other inputs are scanned here."""
        pins = [index for index in range(self._wired) if self.channels[index].mode > COUNT]
        self._scanned = bytes(pins + list(range(self._wired, len(self.channels))))
        self._scans_pins = sum([1 << index for index in pins])
        if self._wired:
            counters = self._bytes_of(self._first, self._wired)
            self._pins.count_into(counters, self._mask, self._scans_pins)

    def _bytes_of(self, first: int, count: int) -> memoryview:
        start = self._image.map.offset(first)
        return memoryview(self._image.data)[start : start + 4 * count]

    def _scan_channels(self, elapsed_us: int) -> None:
        self._busy = False
        for index in self._scanned:
            channel = self.channels[index]
            if channel.signal.edges or channel.signal.needs_scan or channel.mode == FREQUENCY:
                channel.scan(elapsed_us)
                self._busy = True

    def _show_changed(self) -> None:
        for encoder in self._encoders:
            encoder.update()
        for index in self._scanned:
            if self.channels[index].value != self._shown[index]:
                self.preset(index, self.channels[index].value)

    def _show_simulated_levels(self) -> None:
        for index in range(self._wired, len(self.channels)):
            if self.channels[index].signal.level:
                self._mask[index >> 3 ^ 1] |= 1 << (index & 7)
            else:
                self._mask[index >> 3 ^ 1] &= ~(1 << (index & 7))

    def _pulse(
        self, input: int, hz: int, count: int | None = None, duty: int = MILLION // 2
    ) -> None:
        self._simulated(input - 1).pulse(microhertz=hz, duty_ppm=duty, count=count)

    def _turn(self, input: int, hz: int, count: int) -> None:
        if input - 1 not in ENCODER_PAIRS:
            starts = ", ".join([str(first + 1) for first in ENCODER_PAIRS])
            raise UsageError(f"no encoder starts at input {input}; choose one of {starts}")
        self._simulated(input - 1).turn(microhertz=hz, cycles=count)

    def _simulated(self, index: int) -> "SimulatedSignal":
        if index not in self._simulated_signals:
            raise UsageError(WIRED_INPUT_ERROR.format(index + 1))
        self._busy = True
        return self._simulated_signals[index]


def _simulate(indexes: range) -> "dict[int, SimulatedSignal]":
    if not len(indexes):
        return {}  # and the module takes no RAM
    from inputs.simulated import SimulatedSignal

    signals = {index: SimulatedSignal() for index in indexes}
    for a in ENCODER_PAIRS:
        if a in signals:
            signals[a].pair_with(signals[a + 1])
    return signals
