"""The system time, in integers 33 to 38."""

from compat import const
from core.clock import YEAR_2000
from modbus.fields import Field
from world import World
from world.parsers import Whole

_CLOCK_SECOND = const(33)  # an integer; minute, hour, day, month and year follow it
_DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class SystemClock:
    def __init__(self, integers: Field, world: World, unix_time: int) -> None:
        self.time = max(0, unix_time - YEAR_2000)  # seconds since 2000
        self._integers = integers
        self.set_count = self._fraction_ms = 0
        world.value("time", lambda: self.time, self.set, Whole(0, 0xFFFF_FFFF))

    def set(self, time: int) -> None:
        self.time = int(min(max(0, time), 0xFFFF_FFFF))
        self.set_count += 1

    def tick(self, elapsed_ms: int) -> bool:
        """Advance the time, and return whether a new second has begun."""
        self._fraction_ms += elapsed_ms
        seconds, self._fraction_ms = self._fraction_ms // 1000, self._fraction_ms % 1000
        self.time += seconds
        return seconds > 0

    def show(self) -> None:
        self._integers.fill(_CLOCK_SECOND, self._date_and_time())

    def text(self) -> str:
        second, minute, hour, day, month, year = self._date_and_time()
        return f"{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"

    def _date_and_time(self) -> tuple[int, ...]:
        """Return the second, minute, hour, day, month and year."""
        day, second = divmod(self.time, 86_400)
        year, month = 2000, 0
        while day >= 365 + _is_leap(year):
            day -= 365 + _is_leap(year)
            year += 1
        while day >= _DAYS_IN_MONTH[month] + (month == 1 and _is_leap(year)):
            day -= _DAYS_IN_MONTH[month] + (month == 1 and _is_leap(year))
            month += 1
        return second % 60, second // 60 % 60, second // 3600, day + 1, month + 1, year & 0x7FFF


def _is_leap(year: int) -> bool:
    return year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
