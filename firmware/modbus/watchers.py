"""Callbacks on ranges of registers."""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    Range = tuple[int, int, Callable[..., None], bool]


class Watchers:
    def __init__(self) -> None:
        self._ranges: list[Range] = []
        self._ranges_for_repeats: list[Range] = []

    def add(
        self,
        first: int,
        count: int,
        watcher: "Callable[..., None]",
        once: bool = False,
        repeats: bool = True,
    ) -> None:
        """Have `watcher(n)` called for the nth of the `count` registers from index `first` on.

        With `once`, a write makes one call, `watcher(n, end)`. Both count from `first`, and may
        lie outside the range. Without `repeats`, a write that changes nothing need not call it.
        """
        self._ranges.append((first, first + count, watcher, once))
        if repeats:
            self._ranges_for_repeats.append(self._ranges[-1])

    def notify(self, first: int, end: int, has_changed: bool = True) -> None:
        """Call the watchers of the registers from index `first` up to, but without, `end`."""
        for start, stop, watcher, once in self._ranges if has_changed else self._ranges_for_repeats:
            if start < end and first < stop:
                if once:
                    watcher(first - start, end - start)
                    continue
                index = first if first > start else start  # a call of `max` takes longer
                while index < end and index < stop:
                    watcher(index - start)
                    index += 1
