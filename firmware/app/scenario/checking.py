"""Finds a scenario's unknown names and bad values, without playing it."""

from app.scenario.columns import Column
from compat import TYPE_CHECKING, const
from control.commands import error_reply
from world import parse_value
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from app.plant import Plant
    from app.scenario.script import Script
    from app.twin import Twin

_MAX_NAMED = const(20)  # problems in one column; the others are counted


class _Problems:
    def __init__(self) -> None:
        self.named: list[dict[str, object]] = []
        self.counts: dict[str, int] = {}  # by column

    def add(self, column: str, row: int, error: UsageError) -> None:
        self.counts[column] = self.counts.get(column, 0) + 1
        if self.counts[column] <= _MAX_NAMED:
            self.named.append(dict(error_reply(error), row=row))

    def as_list(self) -> list[dict[str, object]]:
        return self.named + [
            {"error": f"{column} has {count - _MAX_NAMED} more bad values", "row": 0}
            for column, count in sorted(self.counts.items())
            if count > _MAX_NAMED
        ]


def find_problems(plant: "Plant", twin: "Twin", script: "Script") -> list[dict[str, object]]:
    """Return each problem as the control channel's error, with its `row`."""
    problems = _Problems()
    columns = _columns(twin, script.header, problems)
    good = [""] * len(script.header["columns"])  # each one's last good cell
    for _, row, cells, actions in script.rows():
        for at, column in columns:
            cell = cells[at]
            if cell and cell != good[at]:
                try:
                    parse_value(column.name, column.parse, cell)
                    good[at] = cell
                except UsageError as error:
                    problems.add(column.name, row, error)
        for action, arguments in actions:
            try:
                _check_action(plant, twin, action, arguments)
            except UsageError as error:
                problems.add("do", row, error)
    return problems.as_list()


def _columns(twin: "Twin", header: "Any", problems: _Problems) -> list[tuple[int, Column]]:
    """Return the columns that are good, each with its place."""
    found: dict[str, tuple[int, Column]] = {}
    for at, spellings in enumerate(header["columns"]):
        try:
            column = Column(twin.device, spellings)
            if column.name in found:
                raise UsageError(f"{column.name} has two columns")
            found[column.name] = at, column
        except UsageError as error:
            problems.add(spellings[0], header["header_row"], error)
    return sorted(found.values(), key=lambda pair: pair[0])


def _check_action(plant: "Plant", twin: "Twin", action: str, arguments: "dict[str, Any]") -> None:
    if action == "advance":
        raise UsageError("a scenario cannot advance its own clock")
    parsed = twin.device.world.parse_arguments(action, arguments)
    if action == "fault":
        from tap.arming import make_fault

        make_fault(plant.tap(), twin, parsed)
    elif "register" in parsed:  # of a waveform
        twin.device.world.look_up(parsed["register"])
