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
        for each in self._ranges if has_changed else self._ranges_for_repeats:
            if each[0] < end and first < each[1]:
                _call(each, first, end)


def _call(watched: "Range", first: int, end: int) -> None:
    start, stop, watcher, once = watched
    if once:
        watcher(first - start, end - start)
        return
    if first < start:
        first = start
    while first < end and first < stop:
        watcher(first - start)
        first += 1
