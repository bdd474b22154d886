"""Device time. It follows real time, or on the manual clock moves only when a test advances it."""

from compat import TYPE_CHECKING, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from collections.abc import Callable

YEAR_2000 = 946_684_800  # in Unix time; devices count their seconds from it


class Clock:
    """Calls a device's `tick` with the milliseconds that have passed since the last call."""

    def __init__(self, tick: "Callable[[int], None]", *, manual: bool) -> None:
        self.manual = manual
        self.seconds = 0  # since the firmware started; it does not wrap
        self.tick = tick  # a scenario puts its player here
        self._last_ms = ticks_ms()
        self.remainder_ms = self._remainder_us = 0

    def catch_up(self) -> None:
        """Tick the device up to now. On the manual clock it gets `tick(0)`, to read its pins."""
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self._last_ms)
        self._last_ms = now
        self.tick(self._count(0 if self.manual else max(0, elapsed_ms)))

    def advance(self, duration_us: int) -> None:
        """Move the manual clock on. What is left of a millisecond is kept for the next call."""
        elapsed_ms, self._remainder_us = divmod(self._remainder_us + duration_us, 1000)
        self.tick(self._count(elapsed_ms))

    def _count(self, elapsed_ms: int) -> int:
        self.remainder_ms += elapsed_ms
        self.seconds += self.remainder_ms // 1000
        self.remainder_ms %= 1000
        return elapsed_ms
