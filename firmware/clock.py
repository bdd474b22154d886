"""Device time: it follows real time, or moves only when a test says so."""

from compat import TYPE_CHECKING, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from collections.abc import Callable

YEAR_2000 = 946_684_800  # in Unix time; devices count their seconds from it


class Clock:
    def __init__(self, tick: "Callable[[int], None]", *, manual: bool) -> None:
        self.manual = manual
        self.seconds = 0  # since the firmware started; it does not wrap
        self._tick = tick
        self._last_ms = ticks_ms()
        self._spare_ms = self._spare_us = 0

    def catch_up(self) -> None:
        """Bring the device up to now. On the manual clock it still gets to see its pins."""
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self._last_ms)
        self._last_ms = now
        self._pass(0 if self.manual else max(0, elapsed_ms))

    def advance(self, microseconds: int) -> None:
        """Devices count whole milliseconds; the rest is kept for the next advance."""
        elapsed_ms, self._spare_us = divmod(self._spare_us + microseconds, 1000)
        self._pass(elapsed_ms)

    def _pass(self, elapsed_ms: int) -> None:
        self._spare_ms += elapsed_ms
        self.seconds += self._spare_ms // 1000
        self._spare_ms %= 1000
        self._tick(elapsed_ms)
