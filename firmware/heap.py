"""Keeps MicroPython's heap in order. On CPython these do nothing."""

import gc

from compat import MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
_MOST_GARBAGE = 1_000_000  # bytes

SIZE: int = _gc.mem_free() + _gc.mem_alloc() if MICROPYTHON else 1 << 30
_reserved: list[bytearray] = []


def keep_clear(size: int) -> None:
    """Keep what lasts out of the lowest free bytes, until `start_serving`.

    Free memory is sought from the heap's bottom. With a hole there, an allocation need not search
    past all that the start has left, which takes a board a millisecond.
    """
    if MICROPYTHON:
        _reserved.append(bytearray(size))


def start_serving() -> None:
    _reserved.clear()
    limit_garbage(False)


def limit_garbage(on: bool) -> None:
    """Left to fill the heap, it scatters what lasts, and no large block stays free.

    The limit also counts the frames of calls, so on a board it is off while replies are due.
    A large heap always has one, since each allocation searches past all the garbage.
    """
    if not MICROPYTHON:
        return
    gc.collect()
    free = _gc.mem_free()
    if free > 3 * _MOST_GARBAGE:
        _gc.threshold(max(_MOST_GARBAGE, SIZE - free))
    else:
        _gc.threshold(free // 3 if on else -1)
