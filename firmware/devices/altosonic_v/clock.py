"""The system time, in integers 33 to 38."""

from clock import YEAR_2000
from devices.parsers import Whole
from devices.world import World
from modbus.fields import Field

_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class SystemClock:
    def __init__(self, integers: Field, world: World, unix_time: int) -> None:
        self.time = max(0, unix_time - YEAR_2000)
        self._integers = integers
        self.times_set = self._fraction_ms = 0
        world.value("time", lambda: self.time, self.set, Whole(0, 0xFFFF_FFFF))

    def set(self, time: int) -> None:
        self.time = int(min(max(0, time), 0xFFFF_FFFF))
        self.times_set += 1

    def tick(self, elapsed_ms: int) -> bool:
        """Returns whether a new second has begun."""
        self._fraction_ms += elapsed_ms
        seconds, self._fraction_ms = self._fraction_ms // 1000, self._fraction_ms % 1000
        self.time += seconds
        return seconds > 0

    def show(self) -> None:
        self._integers.fill(33, self._parts())

    def text(self) -> str:
        second, minute, hour, day, month, year = self._parts()
        return f"{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"

    def _parts(self) -> tuple[int, ...]:
        day, second = divmod(self.time, 86_400)
        year, month = 2000, 0
        while day >= 365 + _is_leap(year):
            day -= 365 + _is_leap(year)
            year += 1
        while day >= _MONTHS[month] + (month == 1 and _is_leap(year)):
            day -= _MONTHS[month] + (month == 1 and _is_leap(year))
            month += 1
        return second % 60, second // 60 % 60, second // 3600, day + 1, month + 1, year & 0x7FFF


def _is_leap(year: int) -> bool:
    return year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
