"""Reads a user's scenario, and writes it as the file that the firmware plays.

docs/scenarios.md describes the table, and docs/formats.md that file. Only the firmware knows the
names and the limits of a device's values, so it checks those.
"""

import json
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, NamedTuple

from modtwin.config.scenario.numbers import Numbers
from modtwin.config.scenario.problems import Problems
from modtwin.config.scenario.table import Row, Table
from modtwin.config.scenario.times import Times
from modtwin.core.console import log_warning
from modtwin.core.firmware_json import to_json
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.own.cells import unescape
from modtwin.maps.own.decoding import as_typed

SCRIPT_FORMAT = 1
_HEADER_ROOM = 100  # bytes, for the numbers that are known only after the last row
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]{1,2}")

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))

Action = tuple[str, dict[str, str]]


class _Step(NamedTuple):
    ms: int
    row: int
    cells: list[str]
    actions: list[Action]


@dataclass(frozen=True, eq=False)
class Scenario:
    path: Path
    model: Model
    loop: bool = False

    @classmethod
    def given(
        cls, path: str | os.PathLike[str] | None, model: Model, loop: bool
    ) -> "Scenario | None":
        """Check the options `scenario` and `loop`. Return None if no scenario is given."""
        if path is None:
            if loop:
                raise ModtwinError("loop repeats a scenario; give one, or leave loop out")
            return None
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise ModtwinError(f"a scenario is the path of a table, not {path!r}")
        return cls(Path(os.path.expanduser(path)), model, loop)

    def write(self, script: BinaryIO) -> Problems:
        """Write the rows that can be read, and return what is wrong with the others.

        Raises ModtwinError if the file cannot be read as a table at all.
        """
        try:
            return self._write(Table(self.path, self.model), script)
        except ModtwinError as error:
            raise ModtwinError(f"{self.path}: {error}") from None

    def _write(self, table: Table, script: BinaryIO) -> Problems:
        problems = Problems(self.path)
        header: dict[str, object] = {"format": SCRIPT_FORMAT, "name": self.path.name}
        header |= {"header_row": table.header_row, "columns": table.spellings}
        header_size = len(to_json(header).encode()) + _HEADER_ROOM
        script.write(b" " * header_size + b"\n")
        last, earlier_ms = None, 0
        for step in _steps(table, problems):
            script.write(_line(step))
            if last and step.ms > last.ms:
                earlier_ms = last.ms
            last = step
        last_ms = loop_ms = last.ms if last else 0
        if last and (any(last.cells) or last.actions):  # else it only marks the end
            loop_ms += last_ms - earlier_ms
        if not last and not problems:
            problems.add(0, "", "it has no row below its header")
        elif self.loop and not loop_ms and not problems:
            problems.add(0, "", "to loop, it needs a row with a time above 0")
        header |= {"last_ms": last_ms, "loop_ms": loop_ms, "has_problems": bool(problems)}
        script.seek(0)
        script.write(to_json(header).encode())
        return problems


def _line(step: _Step) -> bytes:
    return _ENCODER.encode(step).encode(errors="replace") + b"\n"


def _steps(table: Table, problems: Problems) -> Iterator[_Step]:
    """Read the table twice: first to learn how it writes numbers and dates."""
    numbers = Numbers(table.settings.get("decimal"), table.separator)
    times = Times(table.time_heading, table.settings.get("dates"), numbers)
    for row in table.rows(Problems(table.path)):
        times.observe(row.time)
        for cell, is_text in zip(row.cells, table.is_text, strict=True):
            if not is_text:
                numbers.observe(cell)
    times.decide()
    rows: Iterable[Row] = table.rows(problems)
    if times.is_newest_first:
        rows = reversed(list(rows))
    steps = (_step(row, table, times, numbers, problems) for row in rows)
    return _spread_over_minutes(steps, table.path) if times.lacks_seconds else steps


def _step(row: Row, table: Table, times: Times, numbers: Numbers, problems: Problems) -> _Step:
    """Read a row. What is wrong in it is left out, so that the firmware can check the rest."""
    try:
        times.move_to(row.time)
    except ModtwinError as error:
        problems.add(row.number, table.time_heading, str(error))
    cells, actions = [], []
    for cell, is_text, (name, *_) in zip(row.cells, table.is_text, table.spellings, strict=True):
        try:
            cells.append(unescape(cell) if is_text else numbers.plain(cell))
        except ModtwinError as error:
            problems.add(row.number, name, f"{name} {error}")
            cells.append("")
    try:
        actions = _actions(row.do) if row.do else []
    except ModtwinError as error:
        problems.add(row.number, "do", str(error))
    return _Step(times.now_ms, row.number, cells, actions)


def _actions(cell: str) -> list[Action]:
    """Parse actions as `modtwin do` takes them. Semicolons or new lines stand between several."""
    words = shlex.shlex(as_typed(cell).replace("\n", ";"), posix=True, punctuation_chars=";")
    words.whitespace_split, words.commenters = True, ""
    try:
        groups = groupby(list(words), lambda word: not word.strip(";"))
    except ValueError:
        raise ModtwinError(f"the action {cell[:80]!r} has a quote that is not closed") from None
    actions = []
    for action, *pairs in (list(group) for is_gap, group in groups if not is_gap):
        arguments = {}
        for pair in pairs:
            name, equals, value = pair.partition("=")
            if not name or not equals:
                raise ModtwinError(f"{action} takes NAME=VALUE, not {pair[:80]!r}")
            has_comma = _WITH_DECIMAL_COMMA.fullmatch(value)
            arguments[name] = value.replace(",", ".") if has_comma else value
        actions.append((action, arguments))
    return actions


def _spread_over_minutes(steps: Iterable[_Step], path: Path) -> Iterator[_Step]:
    """Space the rows of one minute evenly. Excel saves a timestamp without its seconds."""
    has_warned = False
    for ms, group in groupby(steps, lambda step: step.ms):
        same = list(group)
        if len(same) > 1 and not has_warned:
            has_warned = True
            log_warning(f"{path}: its times have no seconds, so a minute's rows are spread evenly")
        for at, step in enumerate(same):
            yield step._replace(ms=ms + 60_000 * at // len(same))
