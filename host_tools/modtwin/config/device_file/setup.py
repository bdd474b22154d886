"""What a configuration file yields."""

from dataclasses import dataclass, field

from modtwin.core.line import Line
from modtwin.errors import ModtwinError


@dataclass(frozen=True)
class Setup:
    """Its defaults are those of a twin with no file."""

    path: str = ""
    line: Line = field(default_factory=Line)
    de_active_low: bool = False
    unit: int = 1
    values: dict[str, object] = field(default_factory=dict)  # as with --set

    def check_mode(self, mode: str) -> None:
        """`mode` is what a flag asks for."""
        if self.path and mode != self.line.mode:
            raise ModtwinError(
                f"{self.path} sets the line to {self.line.mode.upper()}; "
                f"give --{self.line.mode} for --{mode}, or change the file"
            )
