"""Inputs on real pins: all are sampled, and the fast ones also have a counter in hardware.

Something fills a ring with samples of every pin, at a steady rate. The loop catches up with the
ring whenever it can, so a pause shorter than the ring loses nothing.
"""

from array import array

from compat import TYPE_CHECKING, const, ticks_diff, ticks_us
from inputs import COUNT, DEBOUNCE_US, ENCODER, FREQUENCY, PERIOD, PLAIN, SHORTEST_PLAIN_US, Signal
from kernels.sampling import filter_samples

if TYPE_CHECKING:
    from ports.interface import Counter

# The words of the kernel's state that we share with it.
_WIRES = const(2)
_LEVELS = const(3)
_FILTERED = const(4)
_USED = const(5)
_INVERT = const(6)
_ROWS = const(8)
_ROW = const(5)
_HOLD = const(0)
_EDGES = const(2)
_CLOSED = const(3)
_PERIOD = const(4)

_BITS = const(30)  # of a sample, so that masks are small integers


class Sampler:
    """A chip's subclass fills `ring`, says how far it has got, and can drive a pin."""

    def __init__(self, sample_us: int, samples: int, active_low: bool) -> None:
        self.sample_us = sample_us
        self.active_low = active_low
        self.ring = bytearray(4 * samples)
        self.signals: list[PinSignal] = []
        self.state = array("i", [0] * (_ROWS + _ROW * _BITS))
        self.state[_INVERT] = (1 << _BITS) - 1 if active_low else 0

    def head(self) -> int:
        """Where in the ring the next sample will go."""
        raise NotImplementedError

    def drive(self, gpio: int, high: bool | None) -> bool:
        """For the self-test: drive an input's pin, or with None let it go. False if it cannot."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop the hardware, which must not write to the ring once the heap is another's."""
        raise NotImplementedError

    def add(self, signal: "PinSignal", pin_is_high: bool) -> None:
        """An input that is closed at the start has made no edge."""
        self.signals.append(signal)
        self.state[_USED] |= signal.mask
        if pin_is_high != self.active_low:
            signal.level = 1
            self.state[_WIRES] |= signal.mask
            self.state[_LEVELS] |= signal.mask

    def refresh(self) -> bool:
        """Returns whether any signal has news."""
        state = self.state
        news = filter_samples(state, self.ring, len(self.ring) >> 2, self.head())
        if news:
            levels = state[_LEVELS]
            for signal in self.signals:
                if news & signal.mask:
                    row = signal.row
                    signal.level = 1 if levels & signal.mask else 0
                    if state[row + _EDGES]:
                        signal.sampled(state[row + _EDGES], state[row + _PERIOD])
                        state[row + _EDGES] = 0
        return bool(news)


class PinSignal(Signal):
    """An encoder's decoder belongs to its A input."""

    def __init__(
        self,
        sampler: Sampler,
        gpio: int,
        bit: int,
        counter: "Counter | None" = None,
        decoder: "Counter | None" = None,
    ) -> None:
        super().__init__()
        self.gpio = gpio
        self.mask = 1 << bit
        self.row = _ROWS + _ROW * bit
        self.counter, self.decoder = counter, decoder
        self.mode, self.debounce = PLAIN, False
        self._sampler = sampler
        self._hardware: Counter | None = None
        self._scanned = ticks_us()

    def listen(self, mode: int, debounce: bool) -> None:
        self.mode, self.debounce = mode, debounce
        sampler = self._sampler
        sampler.refresh()
        if mode in (PLAIN, PERIOD):
            sampler.state[_FILTERED] |= self.mask
        else:  # too fast to follow in the samples
            sampler.state[_FILTERED] &= ~self.mask
        # A pulse of the shortest length may be a sample short, by where its edges fall.
        shortest = SHORTEST_PLAIN_US // sampler.sample_us - 1 if mode == PLAIN else 1
        sampler.state[self.row + _HOLD] = DEBOUNCE_US // sampler.sample_us if debounce else shortest
        self.count_with(self.hardware_for(mode, debounce))

    def hardware_for(self, mode: int, debounce: bool) -> "Counter | None":
        if mode == ENCODER:
            return self.decoder
        return self.counter if mode in (COUNT, FREQUENCY) else None

    def count_with(self, hardware: "Counter | None") -> None:
        self._hardware = hardware
        self.active = hardware is not None
        if hardware:
            hardware.start()
        self._scanned = ticks_us()

    def forget_period(self) -> None:
        self.period_ms = self._sampler.state[self.row + _PERIOD] = 0
        self._sampler.state[self.row + _CLOSED] = -1

    def sampled(self, edges: int, period_samples: int) -> None:
        if not self._hardware:
            self.edges += edges
        if self.mode == PERIOD:
            self.period_ms = (period_samples * self._sampler.sample_us + 500) // 1000

    def scan(self, elapsed_us: int) -> int:
        if not self._hardware:
            return elapsed_us
        if self.mode == ENCODER:
            self.steps += self._hardware.read()
            return elapsed_us
        self.edges += self._hardware.read()
        if self.mode != FREQUENCY:
            return elapsed_us
        before, self._scanned = self._scanned, ticks_us()
        return ticks_diff(self._scanned, before)
