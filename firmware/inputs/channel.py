"""Turns a signal into a 32-bit value: a count, a period, a frequency or a position."""

from compat import const
from inputs import COUNT, ENCODER, FREQUENCY, PERIOD, PLAIN, Signal

_SMALL = const(0x3FFF_FFFF)  # on a board, an integer past this is a heap object
_FULL = 0xFFFF_FFFF


def wrapped(value: int) -> int:
    """Wrap a number to 32 bits, without allocating if it is small."""
    return value if 0 <= value <= _SMALL else value & _FULL


class Channel:
    mode = PLAIN
    _debounce = False
    _gate_us = 1_000_000
    _open_us = 0  # for how long the gate has been open

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.value = 0
        signal.configure(PLAIN, False)

    def configure(self, mode: int, debounce: bool, gate_ms: int) -> bool:
        """Set the mode, and return whether the signal had to be set up anew.

        A new mode starts from 0, and only the plain counter has debounce.
        """
        debounce = debounce and mode == PLAIN
        changed = mode != self.mode
        is_new = changed or debounce != self._debounce
        if is_new:
            self.mode, self._debounce = mode, debounce
            self.signal.configure(mode, debounce)
        if changed:
            self.reset()
        if gate_ms * 1000 != self._gate_us:
            self._gate_us = gate_ms * 1000
            if mode == FREQUENCY:
                self._open_gate()
        return is_new

    def reset(self) -> None:
        self.value = self.signal.steps = 0
        self.signal.reset_period()
        self._open_gate()

    def scan(self, elapsed_us: int) -> None:
        signal = self.signal
        if self.mode == FREQUENCY:
            self._scan_gates(elapsed_us)
            return
        if signal.needs_scan:
            signal.scan(elapsed_us)
        if signal.edges:
            if self.mode <= COUNT:
                self.value += signal.edges
                if self.value > _SMALL:  # as in `wrapped`, without the time that a call takes
                    self.value &= _FULL
            elif self.mode == PERIOD:
                self.value = min(signal.period_ms, _FULL)
            signal.edges = 0

    def _scan_gates(self, elapsed_us: int) -> None:
        """Measure the frequency. Of several gate times in one scan, only the last is evaluated."""
        signal, gate_us = self.signal, self._gate_us
        while True:
            if not self._open_us and elapsed_us >= 2 * gate_us:
                signal.scan(elapsed_us - elapsed_us % gate_us - gate_us)
                signal.edges = 0
                elapsed_us = elapsed_us % gate_us + gate_us
            step_us = min(elapsed_us, gate_us - self._open_us)
            self._open_us += signal.scan(step_us)
            elapsed_us -= step_us
            if self._open_us >= gate_us:
                # A real gate closes at a scan, a little late: scale its edges to the set length.
                edges = (signal.edges * gate_us + self._open_us // 2) // self._open_us
                self.value = (edges * 1_000_000 + gate_us // 2) // gate_us
                self._open_gate()
            if not elapsed_us:
                return

    def _open_gate(self) -> None:
        self._open_us = self.signal.edges = 0


class Encoder:
    """Two channels as one position, which both show. It counts up when A leads."""

    def __init__(self, a: Channel, b: Channel) -> None:
        self._a, self._b = a, b

    def update(self) -> None:
        """Update the position after both channels' scans. Only whole cycles count, not chatter."""
        a, b = self._a, self._b
        if a.mode != ENCODER:
            return
        steps = a.signal.steps + b.signal.steps
        cycles = steps // 4 if steps >= 0 else -(-steps // 4)
        a.signal.steps, b.signal.steps = steps - 4 * cycles, 0
        if cycles:
            a.value = b.value = wrapped(a.value + cycles)
