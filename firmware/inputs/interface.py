"""What inputs need of a port. Only the type checker reads this file."""

from collections.abc import Callable
from typing import Protocol

from inputs import Signal


class InputPins(Protocol):
    def signals(self, count: int) -> list[Signal]:
        """Return the signals of those of the first `count` inputs that have a pin."""

    def refresh_signals(self) -> bool:
        """Bring the signals' levels and edges up to now. Return whether any has changed."""

    def switches(self, count: int) -> tuple[list[Callable[[], int]], int]:
        """Return a reader for each of the same inputs' pins, and the level of a closed input."""
