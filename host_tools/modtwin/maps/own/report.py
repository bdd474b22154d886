"""The report on reading a map: what was concluded, what is unused, and what is still open."""

from dataclasses import dataclass, field
from typing import NamedTuple

from modtwin.errors import ModtwinError


class RowError(ModtwinError):
    """An error that ends the reading. Rows count as in a spreadsheet: from 1, with empty ones."""

    def __init__(self, place: str, problem: object) -> None:
        super().__init__(f"{place}: {problem}")


class Doubt(ModtwinError):
    """A cell has two readings, and only the user can say which is right."""


class Finding(NamedTuple):
    kind: str  # findings are grouped by it
    place: str  # such as "row 7"; empty for the whole file
    text: str


@dataclass
class Report:
    columns: list[tuple[str, str]] = field(default_factory=list)  # each header, and its role
    conclusions: list[str] = field(default_factory=list)  # about the whole file, with their reasons
    questions: list[Finding] = field(default_factory=list)  # while one is open, there is no map
    problems: list[Finding] = field(default_factory=list)  # each is a row that was left out
    remarks: list[Finding] = field(default_factory=list)  # what is unused, renamed or assumed

    def ask(self, kind: str, place: str, text: str) -> None:
        """Add a question, unless one of this kind is open."""
        if all(question.kind != kind for question in self.questions):
            self.questions.append(Finding(kind, place, text))

    def remark(self, kind: str, place: str, text: str) -> None:
        self.remarks.append(Finding(kind, place, text))


def by_kind(findings: list[Finding]) -> dict[str, list[Finding]]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.kind, []).append(finding)
    return groups


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:39] + "…")
