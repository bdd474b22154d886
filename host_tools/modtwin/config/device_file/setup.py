"""The settings that are read from a device's configuration file."""

from dataclasses import dataclass, field

from modtwin.core.line import Line
from modtwin.errors import ModtwinError


@dataclass(frozen=True)
class Setup:
    """The settings from a device's file. The defaults are those of a twin with no file."""

    path: str = ""
    line: Line = field(default_factory=Line)
    de_active_low: bool = False
    unit: int = 1
    values: dict[str, object] = field(default_factory=dict)  # as with --set
    warnings: tuple[str, ...] = ()  # about what the file sets and the twin lacks

    def check_mode(self, mode: str) -> None:
        """Raise ModtwinError if the file sets another mode than the flag --rtu or --ascii."""
        if self.path and mode != self.line.mode:
            raise ModtwinError(
                f"{self.path} sets the line to {self.line.mode.upper()}; "
                f"give --{self.line.mode} instead of --{mode}, or change the file"
            )
