"""Callbacks on ranges of registers."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable


class Watchers:
    def __init__(self) -> None:
        self._ranges: list[tuple[int, int, Callable[..., None], bool]] = []

    def add(
        self, first: int, count: int, watcher: "Callable[..., None]", once: bool = False
    ) -> None:
        """Have `watcher(n)` called for the nth of the `count` registers from index `first` on.

        With `once`, a write makes one call, `watcher(n, end)`. Both count from `first`, and may
        lie outside the range.
        """
        self._ranges.append((first, first + count, watcher, once))

    def notify(self, first: int, end: int) -> None:
        """Call the watchers of the registers from index `first` up to, but without, `end`."""
        for start, stop, watcher, once in self._ranges:
            if start < end and first < stop:
                if once:
                    watcher(first - start, end - start)
                    continue
                index = first if first > start else start  # a call of `max` takes longer
                while index < end and index < stop:
                    watcher(index - start)
                    index += 1
