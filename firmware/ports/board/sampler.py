"""Inputs on real pins: all are sampled, and the fast ones also have a counter in hardware.

The chip's port fills a ring with samples of every pin, at a steady rate. The loop catches up with
the ring whenever it can, so a pause that is shorter than the ring loses nothing.
"""

from compat import TYPE_CHECKING, Buffer, ticks_diff, ticks_us
from inputs import COUNT, DEBOUNCE_US, ENCODER, FREQUENCY, PERIOD, PLAIN, SHORTEST_PLAIN_US, Signal
from kernels.sampling import NOT_COUNTED, SampleFilter

if TYPE_CHECKING:
    from ports.interface import Counter


class Sampler:
    """Turns the ring into signals. A chip's subclass fills `ring`, and can drive a pin."""

    def __init__(self, sample_us: int, samples: int, active_low: bool) -> None:
        self.sample_us = sample_us
        self.active_low = active_low
        self.ring = bytearray(4 * samples)
        self.filter = SampleFilter(self.ring, active_low)
        self.signals: list[PinSignal] = []
        self.gaps = 0  # pauses in which a pulse may have been lost
        self.levels = 0  # a bit for each input
        self.counted = 0  # the inputs whose edges go straight into `registers`
        self.registers: Buffer = bytearray()
        self._bits = bytearray()  # for `SampleFilter.add_edges_to`
        self._counted_in_hardware: list[PinSignal] = []
        self._other_bits = 0

    def head(self) -> int:
        """Return where in the ring the next sample will go."""
        raise NotImplementedError

    def drive(self, gpio: int, high: bool | None) -> bool:
        """Drive an input's pin for the self-test, or with None release it. False if it cannot."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop the hardware, which must not write to the ring once that memory is reused."""
        raise NotImplementedError

    def add(self, signal: "PinSignal", pin_is_high: bool) -> None:
        self.signals.append(signal)
        signal.level = int(pin_is_high != self.active_low)
        self.filter.add(signal.bit, signal.level == 1)
        self.count_into(self.registers, 0)

    def count_into(self, registers: Buffer, inputs: int) -> None:
        """See `inputs.interface.InputPins`."""
        self.registers, self.counted = registers, inputs
        self._bits = bytearray(len(self.signals))
        self._counted_in_hardware, self._other_bits = [], 0
        for index, signal in enumerate(self.signals):
            self._bits[index] = signal.bit
            signal.level = self.filter.levels() >> signal.bit & 1
            if not inputs >> index & 1:
                self._bits[index] += NOT_COUNTED
                self._other_bits |= 1 << signal.bit
            elif signal.hardware:
                self._counted_in_hardware.append(signal)

    def refresh(self) -> bool:
        """Bring the signals up to now. Return whether any has changed."""
        changed = self.filter.run(self.head())
        if changed & self._other_bits:
            self._update_signals(changed & self._other_bits)
        self._read_counters()
        self.levels = self.filter.add_edges_to(self.registers, self._bits)
        return changed != 0

    def _read_counters(self) -> None:
        for signal in self._counted_in_hardware:
            if signal.hardware:
                self.filter.set_edges(signal.bit, signal.hardware.read())

    def _update_signals(self, changed: int) -> None:
        for signal in self.signals:
            if changed >> signal.bit & 1:
                signal.take_sampled()


class PinSignal(Signal):
    """An input on a pin. An encoder's decoder belongs to its A input."""

    def __init__(
        self,
        sampler: Sampler,
        gpio: int,
        bit: int,
        counter: "Counter | None" = None,
        decoder: "Counter | None" = None,
    ) -> None:
        """`bit` is the pin's place in a sample."""
        super().__init__()
        self.gpio, self.bit = gpio, bit
        self.counter, self.decoder = counter, decoder
        self.mode, self.debounce = PLAIN, False
        self._sampler = sampler
        self.hardware: Counter | None = None  # the counter or the decoder, if one is in use
        self._scanned_us = ticks_us()

    def configure(self, mode: int, debounce: bool) -> None:
        self.mode, self.debounce = mode, debounce
        sampler = self._sampler
        sampler.refresh()
        # A pulse of the shortest length may be a sample short, by where its edges fall.
        shortest = SHORTEST_PLAIN_US // sampler.sample_us - 1 if mode == PLAIN else 1
        hold_samples = DEBOUNCE_US // sampler.sample_us if debounce else shortest
        # The other modes are too fast to follow in the samples.
        sampler.filter.configure(self.bit, mode in (PLAIN, PERIOD), hold_samples)
        self.hardware = self.hardware_for(mode, debounce)
        self.needs_scan = self.hardware is not None
        if self.hardware:
            self.hardware.start()
        self._scanned_us = ticks_us()

    def hardware_for(self, mode: int, debounce: bool) -> "Counter | None":
        if mode == ENCODER:
            return self.decoder
        return self.counter if mode in (COUNT, FREQUENCY) else None

    def reset_period(self) -> None:
        self.period_ms = 0
        self._sampler.filter.reset_period(self.bit)

    def take_sampled(self) -> None:
        sampler = self._sampler
        self.level = sampler.filter.levels() >> self.bit & 1
        edges = sampler.filter.take_edges(self.bit)
        if not self.hardware:
            self.edges += edges
        if edges and self.mode == PERIOD:
            self.period_ms = (sampler.filter.period(self.bit) * sampler.sample_us + 500) // 1000

    def scan(self, elapsed_us: int) -> int:
        if not self.hardware:
            return elapsed_us
        if self.mode == ENCODER:
            self.steps += self.hardware.read()
            return elapsed_us
        self.edges += self.hardware.read()
        if self.mode != FREQUENCY:
            return elapsed_us
        before, self._scanned_us = self._scanned_us, ticks_us()
        return ticks_diff(self._scanned_us, before)
