"""Drives known signals onto a board's own input pins, and measures them in every mode."""

import gc

from app import selftest_results as modes
from app.selftest_results import Results
from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_us
from core import linked
from inputs import COUNT, ENCODER, ENCODER_PAIRS, FAST_INPUTS, FREQUENCY, PERIOD, PLAIN
from inputs.channel import Channel, Encoder

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ports.board import BoardPort
    from ports.board.sampler import Sampler

_SETTLE_US = const(15_000)  # longer than the debounce filter


def run_selftest(port: "BoardPort") -> "Iterator[dict[str, object]]":
    """Return a result for each mode and input. The device's counters stay as they are."""
    results = Results(len(port.wiring["inputs"]))
    is_in_use = port.sampler is not None
    port.signals(0)  # starts the sampler, if this device has no use for it
    sampler = port.sampler
    if not sampler:
        return results.as_dicts()
    scanned = sampler.scanned
    sampler.refresh()
    sampler.count_into(sampler.counters, sampler.mask, (1 << len(port.wiring["inputs"])) - 1)
    try:
        _SelfTest(port, sampler, results).run()
    finally:
        sampler.count_into(sampler.counters, sampler.mask, scanned)
        if not is_in_use:
            linked.unload(type(sampler).head)
            port.stop_sampler()
    return results.as_dicts()


class _SelfTest:
    def __init__(self, port: "BoardPort", sampler: "Sampler", results: Results) -> None:
        self._port, self._sampler = port, sampler
        self._gpios: list[int] = port.wiring["inputs"]
        self._signals = sampler.signals[: len(self._gpios)]  # not those of a shift register
        self._channels: list[Channel] = []
        self._drivable: list[bool] = []
        self._results = results

    def run(self) -> None:
        before = [(signal.mode, signal.debounce) for signal in self._signals]
        every = list(range(len(self._signals)))
        try:
            self._drivable = [self._drive(index, 0) for index in every]
            self._channels = [Channel(signal) for signal in self._signals]
            self._test(every, every[:FAST_INPUTS])
        finally:
            for index in every:
                self._drive(index, None)
            self._settle()
            for signal, (mode, debounce) in zip(self._signals, before):
                signal.configure(mode, debounce)
                signal.reset_period()
                signal.edges = signal.steps = 0

    def _test(self, every: list[int], fast: list[int]) -> None:
        for odd in (0, 1):  # so that a short between neighbours shows
            self._begin(every, PLAIN)
            for index in every:
                self._drive(index, index & 1 == odd)
            self._settle()
            for index in every:
                level = self._signals[index].level
                self._check(modes.LEVEL, index, int(index & 1 == odd), level)

        self._begin(every, PLAIN)
        self._pulse(every, 4000, lambda index: 1 + index)
        self._check_values(modes.COUNTER, every, lambda index: 1 + index)

        self._begin(every, PLAIN, debounce=True)
        self._pulse(every, 4000, lambda _: 3)
        self._pulse(every, 30_000, lambda _: 2)
        self._check_values(modes.DEBOUNCE, every, lambda _: 2)

        self._begin(fast, COUNT)
        self._pulse(fast, 0, lambda index: 30 + index)
        self._check_values(modes.FAST_COUNT, fast, lambda index: 30 + index)

        self._begin(fast, PERIOD)
        self._pulse(fast, 20_000, lambda _: 2)
        self._check_values(modes.PERIOD_MS, fast, lambda _: 20, tolerance=1)

        self._begin(fast, FREQUENCY)
        self._pulse(fast, 2500, lambda _: 44)
        self._check_values(modes.FREQUENCY_HZ, fast, lambda _: 400, tolerance=20)

        for a in ENCODER_PAIRS:
            if a + 1 in fast:
                self._test_encoder(a, a + 1)

    def _test_encoder(self, a: int, b: int) -> None:
        self._begin([a, b], ENCODER)
        for first, second in [(a, b)] * 9 + [(b, a)] * 2:
            for index, level in ((first, 1), (second, 1), (first, 0), (second, 0)):
                self._drive(index, level)
        self._scan()
        Encoder(self._channels[a], self._channels[b]).update()
        self._drivable[a] = self._drivable[a] and self._drivable[b]
        self._check(modes.POSITION, a, 7, self._channels[a].value)

    def _begin(self, indexes: list[int], mode: int, debounce: bool = False) -> None:
        self._port.feed_watchdog()
        for index in indexes:
            self._drive(index, 0)
        self._settle()
        for index in indexes:
            self._channels[index].configure(mode, debounce, 100)
        gc.collect()  # now, and not during the pulses: an ESP32 collects after each 2 kB
        self._scan()
        for index in indexes:
            self._channels[index].reset()

    def _pulse(self, indexes: list[int], period_us: int, count: "Callable[[int], int]") -> None:
        """Give each input `count(index)` pulses. A period of 0 means as fast as possible."""
        counts = [(index, count(index)) for index in indexes]
        cycles = max([0] + [total for _, total in counts])
        due = ticks_us()
        for cycle in range(cycles):
            self._port.feed_watchdog()
            for level in (1, 0):
                for index, total in counts:
                    if cycle < total:
                        self._drive(index, level)
                due = ticks_add(due, period_us // 2)
                _wait_until(due)

    def _drive(self, index: int, closed: int | None) -> bool:
        high = None if closed is None else bool(closed) != self._sampler.active_low
        return self._sampler.drive(self._gpios[index], high)

    def _settle(self) -> None:
        _wait_until(ticks_add(ticks_us(), _SETTLE_US))
        self._port.refresh_signals()

    def _scan(self) -> None:
        self._port.refresh_signals()
        for channel in self._channels:
            channel.scan(0)

    def _check_values(
        self, mode: int, indexes: list[int], expected: "Callable[[int], int]", tolerance: int = 0
    ) -> None:
        self._scan()
        for index in indexes:
            self._check(mode, index, expected(index), self._channels[index].value, tolerance)

    def _check(self, mode: int, index: int, expected: int, got: int, tolerance: int = 0) -> None:
        passed = abs(got - expected) <= tolerance if self._drivable[index] else None
        self._results.add(mode, index, expected, got, passed)


def _wait_until(due: int) -> None:
    while ticks_diff(due, ticks_us()) > 0:
        pass
