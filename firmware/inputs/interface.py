"""What inputs need of a port. Only the type checker reads this file."""

from collections.abc import Callable
from typing import Protocol

from compat import Buffer
from inputs import Signal


class InputPins(Protocol):
    def signals(self, count: int) -> list[Signal]:
        """Return the signals of those of the first `count` inputs that have a pin."""

    def refresh_signals(self) -> bool:
        """Bring the signals' levels and edges up to now. Return whether any has changed."""

    def count_into(self, counters: Buffer, mask: Buffer, scanned: int) -> None:
        """Have `refresh_signals` write the pins' edges and levels straight to their registers.

        A kernel does this for all inputs at once, and allocates nothing even past 2³⁰. `scanned`
        has a bit for each input that does more than count; the edges of those go to its signal.
        """

    def switches(self, count: int) -> tuple[list[Callable[[], int]], int]:
        """Return a reader for each of the same inputs' pins, and the level of a closed input."""
