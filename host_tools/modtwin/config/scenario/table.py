"""Finds a scenario's header and columns, and gives its rows one at a time."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from modtwin.config.scenario.problems import Problems
from modtwin.config.scenario.times import is_stamp, is_time
from modtwin.core.console import log_warning
from modtwin.core.text_files import unicode_form
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.own.cells import unescape
from modtwin.maps.own.decoding import decode, normalise
from modtwin.maps.own.delimited import SEPARATORS, Record
from modtwin.maps.own.workbook import is_workbook, worksheets

_MAX_ROWS_ABOVE = 100  # the header
_MAX_LINE = 1 << 20  # characters
_MAX_MEGABYTES_WHOLE = 64  # of a workbook or a file in a code page, which are read at once
_DATES = ("date", "datum")
_TIMES = (
    *("time", "timestamp", "time_stamp", "datetime", "date_time", "t_stamp", "seconds"),
    *("time_s", "time_ms", "time_utc", "timestamp_utc", "zeit", "uhrzeit", "zeitstempel"),
)
_COMMENTS = ("comment", "comments", "note", "notes", "remark", "remarks")
_SETTINGS = {
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first"),
    "format": ("1",),
}
_UNIT = re.compile(r"\s*(\[[^][]*\]|\([^()]*\))$")


class Row(NamedTuple):
    number: int
    time: str
    cells: list[str]  # of the values
    do: str


class Table:
    """A CSV file, or a workbook's first sheet.

    Attributes:
        spellings: For each column of values, the names that its heading may stand for.
        is_text: For each of them, whether it is a register that holds text.
        settings: The lines above the header, such as `decimal = comma`.
    """

    def __init__(self, path: Path, model: Model) -> None:
        self.path = path
        self._registers = {_key(register.name): register for register in model.registers}
        self._registers |= {register.name: register for register in model.registers}
        self._sheet: list[Record] | None = None
        self._text: str | None = None  # unless the file is read as it goes
        try:
            self._open()
        except (OSError, ValueError) as error:  # ValueError: a null in its name
            cause = getattr(error, "strerror", error)
            raise ModtwinError(f"{cause}; give the path of a CSV file or a workbook") from None
        self.separator, self.header_row, self._header, above = self._find_header()
        self.settings = dict(_settings(above))
        self._place_columns()
        self._has_warned = False

    def rows(self, problems: Problems) -> Iterator[Row]:
        width, is_first = len(self._header), True
        for number, cells in self._records(self.separator):
            if number <= self.header_row or cells == self._header or cells[0][:2] in ("#", "# "):
                continue
            cells += [""] * (width - len(cells))
            time = " ".join([cells[at] for at in self._time_columns]).strip()
            do = "" if self._do_column is None else cells[self._do_column]
            if is_first and not do and not any(cell[:1].isdigit() for cell in cells):
                self._warn_of_units(number)
            elif any(cells[width:]) or any(cells[at] for at in self._nameless):
                problems.add(number, "the header", "it has a cell in a column with no name")
            else:
                yield Row(number, time, [cells[at] for at in self._value_columns], do)
            is_first = False

    def _warn_of_units(self, number: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = f"row {number} has no time and no number"
            log_warning(f"{self.path}: {cause}, so it is ignored as a row of units")

    def _open(self) -> None:
        with self.path.open("rb") as file:
            head = file.read(4096)
            if file.seekable() and not is_workbook(head) and self._is_unicode(head):
                return
            content = head + file.read(_MAX_MEGABYTES_WHOLE << 20)
            if file.read(1):
                raise ModtwinError(f"above {_MAX_MEGABYTES_WHOLE} MB, it must be CSV UTF-8")
        if is_workbook(content):
            sheets = [s.records for s in worksheets(content) if s.records and not s.is_hidden]
            self._sheet = sheets[0] if sheets else []
        else:
            self._text = decode(content).text

    def _is_unicode(self, head: bytes) -> bool:
        self._encoding = unicode_form(head)
        try:
            with self.path.open(encoding=self._encoding) as file:
                while file.read(1 << 16):
                    pass
        except UnicodeError:
            return False
        return True

    def _lines(self) -> Iterator[str]:
        if self._text is not None:
            yield from io.StringIO(self._text)
            return
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            while line := file.readline(_MAX_LINE):
                if len(line) == _MAX_LINE:
                    raise ModtwinError(f"a line has at most {_MAX_LINE:,} characters")
                yield line if line.isascii() and line[:-1].isprintable() else normalise(line)

    def _records(self, separator: str, is_strict: bool = True) -> Iterator[Record]:
        """Yield the records that are not empty."""
        if self._sheet is not None:
            yield from ((number, list(cells)) for number, cells in self._sheet)
            return
        number = 0
        reader = csv.reader(
            self._lines(), delimiter=separator, skipinitialspace=True, strict=is_strict
        )
        try:
            for number, cells in enumerate(reader, 1):
                if any(cells := [cell.strip() for cell in cells]):
                    yield number, cells
        except csv.Error:
            if is_strict:
                problem = 'a quote (") is not closed, or text follows it'
                raise ModtwinError(f"row {number + 1}: {problem}") from None

    def _find_header(self) -> tuple[str, int, list[str], list[Record]]:
        """Return the separator, the header's row and cells, and the records above it."""
        found = []
        for separator in SEPARATORS:
            head = list(islice(self._records(separator, False), _MAX_ROWS_ABOVE))
            if (at := _header_among(head)) is not None:
                found.append((separator, *head[at], head[:at]))
        if not found:
            raise ModtwinError(
                "it has no header with a column `time`, and a column for each value or `do`"
            )
        return max(found, key=lambda candidate: len(candidate[2]))

    def _place_columns(self) -> None:
        # A register's name is never taken for `do`, a comment or a second column of the time.
        header = self._header
        first = _time_column(header) or 0
        free = {
            at: _key(cell)
            for at, cell in enumerate(header)
            if at != first and cell not in self._registers
        }
        self.time_heading, self._time_columns = header[first], [first]
        if _key(header[first]) in _DATES:
            self._time_columns += [at for at in free if free[at] in _TIMES][:1]
        else:
            self._time_columns[:0] = [at for at in free if free[at] in _DATES][:1]
        self._do_column = next((at for at in free if free[at] == "do"), None)
        self._nameless = [at for at, cell in enumerate(header) if not cell]
        others = {*self._time_columns, self._do_column, *self._nameless}
        others |= {at for at in free if free[at] in _COMMENTS}
        self._value_columns = [at for at in range(len(header)) if at not in others]
        self.spellings, self.is_text = [], []
        for heading in (unescape(header[at]) for at in self._value_columns):
            register = self._registers.get(heading) or self._registers.get(_key(heading))
            names = [heading, _key(heading), *([register.name] if register else [])]
            self.spellings.append(list(dict.fromkeys(names)))
            self.is_text.append(bool(register and register.kind in ("string", "ipv4", "mac")))


def _key(heading: str) -> str:
    """Return a heading as a name: `Body Temperature [°C]` is `body_temperature`."""
    return "_".join(re.split(r"[\s/]+", _UNIT.sub("", heading[:300]).lstrip("# ").lower()))


def _time_column(cells: list[str]) -> int | None:
    return next((at for at, cell in enumerate(cells) if _key(cell) in _TIMES + _DATES), None)


def _header_among(records: list[Record]) -> int | None:
    """Return the last record that could be the header, before the first row with a time."""
    header = column = None
    for at, (_, cells) in enumerate(records):
        if column is not None and column < len(cells) and is_time(cells[column]):
            break
        found = _time_column(cells)
        if found is not None and sum(map(bool, cells)) > 1 and not any(map(is_stamp, cells)):
            header, column = at, found
    return header


def _settings(records: Iterable[Record]) -> Iterator[tuple[str, str]]:
    for number, cells in records:
        key, equals, value = (part.strip("# ").lower() for part in cells[0].partition("="))
        if equals and key in _SETTINGS:
            if value not in _SETTINGS[key]:
                choices = " or ".join(_SETTINGS[key])
                raise ModtwinError(f"row {number}: {key} must be {choices}, not {value[:40]!r}")
            yield key, value
