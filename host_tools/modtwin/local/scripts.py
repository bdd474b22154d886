"""The scenarios of a firmware process, in temporary files from which it plays them."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from modtwin.config.plan import Member
from modtwin.config.scenario import Scenario
from modtwin.config.scenario.problems import Problems
from modtwin.control.client import refusal
from modtwin.errors import ModtwinError


class Scripts:
    def __init__(self, members: list[Member]) -> None:
        self._members = members
        self._folder: str | None = None
        self._problems: dict[Scenario, Problems] = {}

    def write(self) -> list[dict[str, Any]]:
        """Write each scenario once, and return their entries for the firmware's config.json."""
        twins: dict[Scenario, list[int]] = {}
        for number, member in enumerate(self._members):
            if member.scenario:
                twins.setdefault(member.scenario, []).append(number)
        entries = []
        for scenario, numbers in twins.items():
            self._folder = self._folder or tempfile.mkdtemp(prefix="modtwin-")
            path = Path(self._folder, f"{numbers[0]}.jsonl")
            try:
                with path.open("wb") as file:
                    self._problems[scenario] = scenario.write(file)
            except OSError as error:
                raise ModtwinError(
                    f"cannot prepare {scenario.path} ({error.strerror}); is TMPDIR full?"
                ) from None
            entries.append({"file": str(path), "twins": numbers, "loop": scenario.loop})
        return entries

    def error(self, report: dict[str, Any]) -> ModtwinError:
        """Return one error for the problems that the firmware has reported, and for our own."""
        scenario = self._members[report["twin"]].scenario
        assert scenario
        problems = self._problems[scenario]
        for reply in report["scenario"]:
            problems.add(reply["row"], "", str(refusal(reply, lambda: report["names"])))
        return problems.error()

    def remove(self) -> None:
        """Remove the files. The firmware has them open, so on Windows they stay until it ends."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
