"""Keeps MicroPython's heap in order. On CPython these do nothing."""

import gc

from compat import MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
_MOST_GARBAGE = 1_000_000  # bytes
_reserved: list[bytearray] = []


def free() -> int:
    """On an ESP32 this counts what the heap may still grow by, which Wi-Fi takes from too."""
    return _gc.mem_free() if MICROPYTHON else 1 << 30


def used() -> int:
    return _gc.mem_alloc() if MICROPYTHON else 0


SIZE = free() + used()
_IS_LARGE = SIZE > 3 * _MOST_GARBAGE


def keep_clear(size: int) -> None:
    """Keep what lasts out of the lowest free bytes, until `start_serving`.

    Free memory is sought from the heap's bottom. With a hole there, an allocation need not search
    past all that the start has left, which takes a board a millisecond.
    """
    if MICROPYTHON:
        _reserved.append(bytearray(size))


def start_up() -> None:
    limit_garbage(True)
    _limit_large_heap()


def start_serving() -> None:
    _reserved.clear()
    limit_garbage(False)
    _limit_large_heap()


def before_import() -> None:
    """Code lasts, so in a small heap it must not be strewn among the garbage."""
    if not _IS_LARGE:
        gc.collect()


def limit_garbage(on: bool) -> None:
    """While it is on, collect after each third of the free heap.

    Garbage that is left to fill a small heap scatters what lasts, and no large block stays free.
    But the limit also counts the frames of calls, so it is off while replies are due.
    """
    if not _IS_LARGE:
        gc.collect()
        _gc.threshold(free() // 3 if on else -1)


def _limit_large_heap() -> None:
    """It always has a limit, since each allocation searches past all the garbage."""
    if MICROPYTHON and _IS_LARGE:
        gc.collect()
        _gc.threshold(max(_MOST_GARBAGE, used()))
