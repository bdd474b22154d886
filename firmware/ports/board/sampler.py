"""Inputs on real pins: all are sampled, and the fast ones also have a counter in hardware.

The chip's port fills a ring with samples of every pin, at a steady rate. The loop catches up with
the ring whenever it can, so a pause that is shorter than the ring loses nothing.
"""

from compat import TYPE_CHECKING, Buffer, ticks_diff, ticks_us
from core.linked import start_up_only
from inputs import COUNT, DEBOUNCE_US, ENCODER, FREQUENCY, PERIOD, PLAIN, SHORTEST_PLAIN_US, Signal
from kernels.sampling import NOT_COUNTED, SampleFilter

if TYPE_CHECKING:
    from ports.interface import Counter


class Sampler:
    """Turns the ring into signals. A chip's subclass fills `ring`, and can drive a pin."""

    @start_up_only
    def __init__(self, sample_us: int, samples: int, active_low: bool) -> None:
        self.sample_us = sample_us
        self.active_low = active_low
        self.ring = bytearray(4 * samples)
        self.filter = SampleFilter(self.ring, active_low)
        self.signals: list[PinSignal] = []
        self.gaps = 0  # pauses in which a pulse may have been lost
        self.count_into(bytearray(), bytearray(), 0)

    def head(self) -> int:
        """Return where in the ring the next sample will go."""
        raise NotImplementedError

    def drive(self, gpio: int, high: bool | None) -> bool:
        """Drive an input's pin for the self-test, or with None release it. False if it cannot."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop the hardware, which must not write to the ring once that memory is reused."""
        raise NotImplementedError

    @start_up_only
    def add(self, signal: "PinSignal", first_sample: int) -> None:
        self.signals.append(signal)
        self.filter.add(signal.bit, (first_sample >> signal.bit & 1) != self.active_low)

    def count_into(self, counters: Buffer, mask: Buffer, scanned: int) -> None:
        """See `inputs.interface.InputPins`."""
        self.counters, self.mask, self.scanned = counters, mask, scanned
        self._bits = bytearray()  # for `SampleFilter.store`
        self._scanned_signals: list[PinSignal] = []
        self._counted_in_hardware: list[PinSignal] = []
        for index, signal in enumerate(self.signals):
            is_scanned = scanned >> index & 1
            if is_scanned:
                self._scanned_signals.append(signal)
                signal.level = self.filter.level(signal.bit)
            elif signal.hardware:
                self._counted_in_hardware.append(signal)
            if 4 * index < len(counters):
                self._bits.append(signal.bit + NOT_COUNTED * is_scanned)

    def refresh(self) -> bool:
        """Bring the signals and the registers up to now. Return whether a level has changed."""
        changed = self.filter.run(self.head())
        if changed:
            self._update_signals()
        self._read_counters()
        self.filter.store(self._bits, self.counters, self.mask)
        return changed

    def _read_counters(self) -> None:
        for signal in self._counted_in_hardware:
            signal.take_counted()

    def _update_signals(self) -> None:
        for signal in self._scanned_signals:
            signal.take_sampled()


class PinSignal(Signal):
    """An input on a pin. An encoder's decoder belongs to its A input."""

    counter: "Counter | None" = None
    decoder: "Counter | None" = None
    hardware: "Counter | None" = None  # the counter or the decoder, if one is in use
    mode, debounce = PLAIN, False

    def __init__(self, sampler: Sampler, bit: int) -> None:
        """`bit` is the input's place in a sample."""
        self._sampler, self.bit = sampler, bit

    def configure(self, mode: int, debounce: bool) -> None:
        sampler = self._sampler
        sampler.refresh()
        self.mode, self.debounce = mode, debounce
        # A pulse of the shortest length may be a sample short, by where its edges fall.
        shortest = SHORTEST_PLAIN_US // sampler.sample_us - 1 if mode == PLAIN else 1
        hold_samples = DEBOUNCE_US // sampler.sample_us if debounce else shortest
        # The other modes are too fast to follow in the samples.
        sampler.filter.configure(self.bit, mode in (PLAIN, PERIOD), hold_samples)
        if self.counter:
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

    def take_counted(self) -> None:
        """Replace the sampled edges with those that the hardware has counted."""
        if self.hardware:
            self._sampler.filter.set_edges(self.bit, self.hardware.read())

    def take_sampled(self) -> None:
        """Take the level, the edges and the period from the filter."""
        sampler = self._sampler
        self.level = sampler.filter.level(self.bit)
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
