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

    def count_into(self, registers: Buffer, inputs: int) -> None:
        """Have `refresh_signals` add some inputs' edges straight to their 32-bit registers.

        `inputs` has a bit for each. Their signals then stay as they are. A kernel does this for
        all at once, in a tenth of the time, and allocates nothing even past 2³⁰.
        """

    def pin_levels(self) -> int:
        """Return a bit for each input with a pin, as of the last `refresh_signals`."""

    def switches(self, count: int) -> tuple[list[Callable[[], int]], int]:
        """Return a reader for each of the same inputs' pins, and the level of a closed input."""
