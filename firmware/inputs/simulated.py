"""Simulated signals. An hour of them costs no more than a millisecond, at any frequency."""

from inputs import (
    DEBOUNCE_US,
    ENCODER,
    PERIOD,
    PLAIN,
    SHORTEST_FAST_US,
    SHORTEST_PLAIN_US,
    Signal,
)

_MILLION = 1_000_000


class Wave:
    """A square wave. Its level changes twice in each cycle, `first_ns` apart."""

    def __init__(self, microhertz: int, first_ppm: int, changes: int | None) -> None:
        # The period is a fraction, so that the billionth edge is as exact as the first.
        self._ns, self._cycles = 10**15, microhertz
        divisor = _greatest_common_divisor(self._ns, self._cycles)
        self._ns //= divisor
        self._cycles //= divisor
        self.period_ns = self._ns // self._cycles
        self.first_ns = self._ns * first_ppm // (self._cycles * _MILLION)
        self.shortest_ns = min(self.first_ns, self.period_ns - self.first_ns)
        self.changes = changes  # None: it never ends
        self.done = 0
        self.start_ns = 0
        self.direction = 0  # 1 or -1, as one of an encoder's two waves

    def next_ns(self) -> int:
        cycle_ns = (self.done >> 1) * self._ns // self._cycles
        return self.start_ns + cycle_ns + (self.first_ns if self.done & 1 else 0)

    def cycles_until(self, end_ns: int) -> int:
        """Return how many more whole cycles certainly end before `end_ns`."""
        cycles = (end_ns - self.next_ns()) * self._cycles // self._ns
        return cycles if self.changes is None else min(cycles, (self.changes - self.done) >> 1)


class SimulatedSignal(Signal):
    """A wire that a test drives. As on a real input, a level counts only once it has held."""

    wire = 0  # the level before the filter
    _wave: Wave | None = None
    _partner: "SimulatedSignal | None" = None
    _leads = False
    _now_ns = _changed_ns = 0
    _closed_ns: int | None = None

    def pair_with(self, b: "SimulatedSignal") -> None:
        """Make this an encoder's A, and the other its B."""
        self._partner, b._partner = b, self
        self._leads = True

    # What a test does

    def hold(self, level: int) -> None:
        """Stop any wave, and stay at this level. Without debounce it counts at once."""
        self._stop()
        if level != self.wire:
            self._change(self._now_ns)
        if not self._debounce:
            self._accept_level()

    def pulse(self, microhertz: int, duty_ppm: int, count: int | None) -> None:
        """Close for `duty_ppm` of each cycle, and end open. A closed wire opens first."""
        self._stop()
        changes = None if count is None else 2 * count + self.wire
        if not self.wire and self.level:  # only just opened: let the filter see that
            self._start(Wave(microhertz, duty_ppm, changes), self._hold_ns)
        else:
            first_ppm = _MILLION - duty_ppm if self.wire else duty_ppm
            self._start(Wave(microhertz, first_ppm, changes), 0)

    def turn(self, microhertz: int, cycles: int) -> None:
        """Turn the encoder whose A signal this is, starting from its present position."""
        assert self._partner
        a, b = self, self._partner
        a._stop()
        b._stop()
        a_first = (a.wire == b.wire) == (cycles > 0)
        for quarters, signal in ((1, a if a_first else b), (2, b if a_first else a)):
            wave = Wave(microhertz, _MILLION // 2, 2 * abs(cycles))
            wave.direction = 1 if cycles > 0 else -1
            signal._start(wave, wave.period_ns * quarters // 4)

    # What a channel sees

    def configure(self, mode: int, debounce: bool) -> None:
        self._mode, self._debounce = mode, debounce
        shortest_us = SHORTEST_PLAIN_US if mode == PLAIN else SHORTEST_FAST_US
        self._hold_ns = 1000 * (DEBOUNCE_US if debounce else shortest_us)

    def reset_period(self) -> None:
        self.period_ms = 0
        self._closed_ns = None

    def scan(self, elapsed_us: int) -> int:
        if self.needs_scan:
            self._run_until(self._now_ns + 1000 * elapsed_us)
            timing = self._closed_ns is not None
            self.needs_scan = bool(self._wave) or self.level != self.wire or timing
        return elapsed_us

    def _run_until(self, end_ns: int) -> None:
        followed = 0
        while self._wave and self._wave.next_ns() <= end_ns:
            wave = self._wave
            if followed == 4:  # two cycles on, each is like the one before
                self._skip(wave, wave.cycles_until(end_ns) - 3)
            self._run_filter(wave.next_ns())
            self._change(wave.next_ns())
            followed += 1
            wave.done += 1
            if wave.done == wave.changes:
                self._wave = None
        self._run_filter(end_ns)
        self._now_ns = end_ns

    def _skip(self, wave: Wave, cycles: int) -> None:
        """Count whole cycles without following them. The last ones set the period again."""
        if cycles > 0:
            before_ns = wave.next_ns()
            wave.done += 2 * cycles
            self._changed_ns += wave.next_ns() - before_ns
            if wave.shortest_ns >= self._hold_ns:
                self.edges += cycles
                if self._mode == ENCODER:
                    self.steps += 2 * cycles * wave.direction

    def _change(self, at_ns: int) -> None:
        self.wire ^= 1
        self._changed_ns = at_ns
        if self._mode != ENCODER or not self._partner:
            return
        if self._wave and self._wave.direction:
            if self._wave.shortest_ns >= self._hold_ns:
                self.steps += self._wave.direction
        else:
            self.steps += 1 if (self.wire != self._partner.wire) == self._leads else -1

    def _run_filter(self, at_ns: int) -> None:
        if at_ns - self._changed_ns >= self._hold_ns:
            self._accept_level()

    def _accept_level(self) -> None:
        if self.wire and not self.level:
            self.edges += 1
            if self._mode == PERIOD:
                if self._closed_ns is not None:
                    period_ns = self._changed_ns - self._closed_ns
                    self.period_ms = (period_ns + _MILLION // 2) // _MILLION
                self._closed_ns = self._changed_ns
        self.level = self.wire

    def _start(self, wave: Wave, after_ns: int) -> None:
        wave.start_ns = self._now_ns + after_ns
        self._wave = wave if wave.changes != 0 else None

    def _stop(self) -> None:
        partner = self._partner
        if partner and partner._wave and partner._wave.direction:
            partner._wave = None
        self._wave = None
        self.needs_scan = True


def _greatest_common_divisor(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return a
