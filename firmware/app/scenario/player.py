"""Plays a scenario in device time."""

from app.scenario.columns import Column
from compat import TYPE_CHECKING, const
from control.commands import error_reply
from world.errors import UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from app.scenario.script import Script
    from app.twin import Twin

_MAX_WARNINGS = const(20)


class Player:
    """Stands between a twin's clock and its device, and cuts each tick at the rows' times."""

    def __init__(
        self, twin: "Twin", script: "Script", loops: bool, warn: "Callable[[str], None]"
    ) -> None:
        self._twin, self._device, self._script, self._loops = twin, twin.device, script, loops
        columns = [Column(twin.device, spellings) for spellings in script.header["columns"]]
        self._columns = sorted(enumerate(columns), key=lambda pair: pair[1].rank)
        self._held: dict[Column, object] = {}
        self._length_ms: int = script.header["loop_ms" if loops else "last_ms"]
        self._now_ms = self._row = self._warnings = 0
        self._round, self._print_warning = 1, warn
        self._next: Any = None  # the row that is due next
        self._rewind()

        world = twin.device.world
        world.value("scenario_name", lambda: script.header["name"])
        world.value("scenario_length", lambda: self._length_ms / 1000)
        world.value("scenario_time", lambda: min(self._now_ms, self._length_ms) / 1000)
        world.value("scenario_row", lambda: self._row)
        world.value("scenario_round", lambda: self._round)

    def start(self) -> None:
        """Make this the scenario's time 0."""
        clock = self._twin.clock
        clock.catch_up()
        clock.tick = self._tick
        self._tick(0)

    def _tick(self, elapsed_ms: int) -> None:
        clock = self._twin.clock
        end_ms = 1000 * clock.seconds + clock.remainder_ms
        try:
            while self._next and self._next[0] - self._now_ms <= elapsed_ms:
                step_ms = self._next[0] - self._now_ms
                elapsed_ms -= step_ms
                # The clock stands at the tick's end already, and an action may look at it.
                clock.seconds, clock.remainder_ms = divmod(end_ms - elapsed_ms, 1000)
                self._let_pass(step_ms)
                self._play_next()
        finally:
            clock.seconds, clock.remainder_ms = divmod(end_ms, 1000)
        self._let_pass(elapsed_ms)
        for column, value in self._held.items():
            column.store(value)

    def _let_pass(self, duration_ms: int) -> None:
        self._now_ms += duration_ms
        self._device.tick(duration_ms)

    def _play_next(self) -> None:
        _, row, cells, actions = self._next
        if cells is None:  # the end of a round
            self._now_ms, self._round = 0, self._round + 1
            self._rewind()
            return
        self._row = row
        self._next = self._read_row([self._length_ms, 0, None, ()] if self._loops else None)
        try:
            self._set(cells)
            for action, arguments in actions:
                self._device.tick(0)  # as before a control request
                self._device.world.do(action, arguments)
        except (UsageError, ValueError) as error:  # what only the device's state can show
            self._warn(error)

    def _set(self, cells: list[str]) -> None:
        for at, column in self._columns:
            if cells[at]:
                if column.is_held:
                    self._held[column] = column.parse(cells[at])
                else:
                    column.store(column.parse(cells[at]))
        self._device.world.set({})  # which tells the device of a change

    def _rewind(self) -> None:
        self._rows = self._script.rows()
        self._next = self._read_row(None)

    def _warn(self, error: Exception) -> None:
        self._warnings += 1
        if self._warnings <= _MAX_WARNINGS:
            problem = error_reply(error)["error"] if isinstance(error, UsageError) else error
            self._print_warning(f"{self._script.header['name']}, row {self._row}: {problem}")

    def _read_row(self, at_the_end: "Any") -> "Any":
        for row in self._rows:  # not every MicroPython's `next` takes a default
            return row
        return at_the_end
