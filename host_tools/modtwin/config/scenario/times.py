"""Turns a scenario's times, in seconds or as timestamps, into milliseconds from its start."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from modtwin.config.scenario.numbers import Numbers, is_number
from modtwin.errors import ModtwinError
from modtwin.maps.own.decoding import as_typed

_HOUR_MS, _DAY_MS = 3_600_000, 86_400_000
_MAX_MS = 3653 * _DAY_MS  # ten years, as for `advance`
_UNIX_S, _UNIX_MS = 10**9, 10**12  # a first number from these on is Unix time
_SERIAL_DATES = (30_000, 80_000)  # a spreadsheet's days since 1900
_UNITS_MS = {  # by a heading's last word
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1000),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "milliseconds", "millisekunden"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60_000),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), _HOUR_MS),
    **dict.fromkeys(("d", "day", "days", "tage"), _DAY_MS),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MAX_DATES = 10_000  # from which the order of day and month is worked out

_LONG_FRACTION = re.compile("[.,][0-9]{4}")  # finer than a millisecond, if it is seconds
_STAMP = re.compile(
    r"(?:(?P<date>(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ])(?P<b>\d{1,2}|[a-z]{3,9})"
    r"(?:(?P=mark)|, )(?P<c>\d{1,4}))(?:$|t|,? +)|(?P<days>\d{1,4}) days?, )?"
    r"(?:(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?"
    r"(?:[.,](?P<fraction>\d{1,9}))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|(?:utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?))?",
    re.ASCII,
)

# How a time is written. All rows must have the same form.
_NUMBER, _CLOCK, _MINUTES, _DATED, _ZONED = range(5)
# After how long the forms without a date start from 0 again.
_WRAPS_MS = {_CLOCK: _DAY_MS, _MINUTES: _HOUR_MS}


class _Time(NamedTuple):
    form: int
    ms: int


def is_time(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def is_stamp(cell: str) -> bool:
    return bool(_match(cell))


class Times:
    """Reads the column of times, in two passes.

    Call `observe` with each row's time, then `decide`, and then `move_to` with each again.
    """

    def __init__(self, heading: str, dates: str | None, numbers: Numbers) -> None:
        self.now_ms = 0
        self.is_newest_first = False
        self.lacks_seconds = False  # it has dates with times of day, and none has seconds
        self._heading, self._numbers = heading.lower(), numbers
        self._last_word = re.findall(r"[^\W\d_]+", self._heading)[-1]
        self._unit_ms = _UNITS_MS.get(self._last_word, 1000)
        self._orders = [dates == "day-first"] if dates else [True, False]  # is the day first?
        self._has_clock = self._has_seconds = self._has_long_fractions = False
        self._days: list[list[re.Match[str]]] = []  # each date's first and last timestamp
        self._start: _Time | None = None

    def observe(self, cell: str) -> None:
        match = _match(cell)
        if not match:
            self._numbers.observe(cell)
            self._has_long_fractions |= bool(_LONG_FRACTION.search(cell))
        elif match["date"]:
            if match["mark"] == "." and len(self._orders) > 1:  # 01.02.2024 is in February
                self._orders = [True]
            self._has_clock |= bool(match["hours"])
            self._has_seconds |= bool(match["seconds"])
            if self._days and self._days[-1][0]["date"] == match["date"]:
                self._days[-1][1] = match
            elif len(self._days) < _MAX_DATES:
                self._days.append([match, match])

    def decide(self) -> None:
        """Work out whether the day or the month is first. Raises ModtwinError if both could be."""
        self.lacks_seconds = self._has_clock and not self._has_seconds
        readings = {}
        for day_first in self._orders:
            with suppress(ValueError):
                ends = [_stamp(end, day_first).ms for day in self._days for end in day]
                readings[day_first] = [later - earlier for earlier, later in pairwise(ends)]
        for is_plausible in (_has_one_direction, _has_no_gap_of_a_day):
            if len(readings) > 1 and readings[True] != readings[False]:
                readings = {k: s for k, s in readings.items() if is_plausible(s)} or readings
        if len(readings) > 1 and readings[True] != readings[False]:
            raise ModtwinError(
                f"in {self._days[-1][0]['date']}, either the day or the month could be first; "
                "put `dates = day-first` or `dates = month-first` above the header"
            )
        for day_first, steps in readings.items():
            self._orders, self.is_newest_first = [day_first], sum(steps) < 0

    def move_to(self, cell: str) -> None:
        """Make `now_ms` the time of the next row. Raises ModtwinError, and then leaves it."""
        time = self._read(cell)
        if not self._start:
            counts_from_it = time.form != _NUMBER or self._find_epoch(time.ms // self._unit_ms)
            time = self._read(cell)
            self._start = time if counts_from_it else _Time(_NUMBER, 0)
            if not counts_from_it:
                self._check_unit()
        if time.form != self._start.form:
            raise ModtwinError(f"the time {cell!r} is not written like the first row's")
        ms, wrap_ms = time.ms - self._start.ms, _WRAPS_MS.get(time.form)
        if wrap_ms and self.now_ms - ms > wrap_ms // 2:
            ms += (self.now_ms - ms + wrap_ms // 2) // wrap_ms * wrap_ms
        if ms < self.now_ms:
            hint = "; did summer time end? Export it in UTC" if time.form == _DATED else ""
            raise ModtwinError(f"the time {cell} is before that of the row above{hint}")
        if ms > _MAX_MS:
            raise ModtwinError(f"the time {cell} is more than ten years after the start")
        self.now_ms = ms

    def _check_unit(self) -> None:
        if self._heading.endswith((")", "]")) and self._last_word not in _UNITS_MS:
            raise ModtwinError(
                f"the heading {self._heading!r} names an unknown unit; use ms, s, min, h or d"
            )

    def _find_epoch(self, first: int) -> bool:
        """Return whether the first row's number is a date, and if so take its unit."""
        if _SERIAL_DATES[0] < first < _SERIAL_DATES[1]:
            if re.search("date|stamp", self._heading):
                self._unit_ms = _DAY_MS
                return True
            if self._has_long_fractions and self._heading == "time":
                raise ModtwinError(
                    "the times could be seconds or a spreadsheet's dates; name the column "
                    "`seconds` or `timestamp`"
                )
        if first >= _UNIX_MS:
            self._unit_ms = 1
        return first >= _UNIX_S

    def _read(self, cell: str) -> _Time:
        if match := _match(cell):
            for day_first in self._orders:
                with suppress(ValueError):
                    return _stamp(match, day_first)
        elif is_number(cell) and (number := Decimal(self._numbers.plain(cell))) >= 0:
            return _Time(_NUMBER, round(number * self._unit_ms))
        if not cell:
            raise ModtwinError("it has no time")
        raise ModtwinError(f"{cell[:40]!r} is not a time; write seconds, or 2025-01-31 14:30:00")


def _match(cell: str) -> re.Match[str] | None:
    if not cell or len(cell) > 60 or cell.isdigit():
        return None
    match = _STAMP.fullmatch(as_typed(cell).lower().removeprefix("'"))
    return match if match and (match["date"] or match["hours"]) else None


def _has_one_direction(steps: list[int]) -> bool:
    return min(steps) >= 0 or max(steps) <= 0


def _has_no_gap_of_a_day(steps: list[int]) -> bool:
    return max(map(abs, steps)) < _DAY_MS


def _stamp(match: re.Match[str], day_first: bool) -> _Time:
    """Return a timestamp's time. Raises ValueError if there is no such date or hour."""
    hours, minutes = int(match["hours"] or 0), int(match["minutes"] or 0)
    ms = round(float(f"0.{match['fraction'] or 0}") * 1000)
    if match["fraction"] and not match["seconds"]:  # Excel's mm:ss.0
        if match["date"]:
            raise ValueError(match)
        return _Time(_MINUTES, 1000 * (60 * hours + minutes) + ms)
    if (match["half"] and hours > 12) or (match["date"] and hours > 24):
        raise ValueError(match)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] == "pm")
    ms += 1000 * (3600 * hours + 60 * minutes + int(match["seconds"] or 0))
    if offset := re.sub("[^-+0-9]", "", match["zone"] or ""):
        ms -= int(offset[0] + "1") * (int(offset[1:3]) * 60 + int(offset[3:] or 0)) * 60_000
    if not match["date"]:
        return _Time(_CLOCK, ms + int(match["days"] or 0) * _DAY_MS)
    return _Time(_ZONED if match["zone"] else _DATED, ms + _day(match, day_first) * _DAY_MS)


def _day(match: re.Match[str], day_first: bool) -> int:
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif b.isalpha() or (a.isdigit() and day_first):
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
