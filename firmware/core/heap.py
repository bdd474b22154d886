"""Controls MicroPython's garbage collection, to limit fragmentation. It does nothing on CPython."""

import gc
import io
import sys

from compat import MICROPYTHON, TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
_MAX_GARBAGE = const(1_000_000)  # bytes, in a PC's heap
# An ESP32's heap that finds no room takes it from Wi-Fi, so its garbage is always limited.
_ESP32_GARBAGE_AT_START = const(3000)
_ESP32_GARBAGE = const(5000)
_ESP32_GARBAGE_WHEN_FULL = const(2000)  # so that new objects stay out of its last large block
_reserved: list[bytearray] = []
_pinned: list[object] = []


def free() -> int:
    """Return the free bytes. An ESP32 includes what the heap could still take from ESP-IDF."""
    return _gc.mem_free() if MICROPYTHON else 1 << 30


def used() -> int:
    return _gc.mem_alloc() if MICROPYTHON else 0


SIZE = free() + used()
_IS_LARGE = SIZE > 3 * _MAX_GARBAGE


def reserve_bottom(size: int) -> None:
    """Keep long-lived objects out of the lowest free bytes, until `start_serving`.

    The allocator searches from the bottom of the heap. With free memory there, it need not search
    past all that start-up has allocated, which takes a board a millisecond.
    """
    if MICROPYTHON:
        _reserved.append(bytearray(size))


def grow_by(size: int) -> None:
    """Make an ESP32's heap take this much from ESP-IDF now, and keep it.

    Left to itself the heap doubles when it is full, and its second step takes all that Wi-Fi and
    the drivers need. But for an object that is larger than the heap, it grows by just that much.
    """
    # After a soft reset, less may be free in one piece.
    for attempt in range(size, size * 7 // 8, -1000):
        try:
            # The read allocates all that, and shrinks it in place to what it got, which keeps the
            # new area in use. MicroPython frees one that has only its first 16 bytes in use.
            _pinned.append(io.BytesIO(bytes(32)).read(attempt))
            return
        except MemoryError:
            pass


def start_up() -> None:
    """Set the collector up for loading the firmware."""
    limit_garbage(True)
    _limit_large_heap()


def start_serving() -> None:
    """Set the collector up for answering requests."""
    _reserved.clear()
    limit_garbage(False)
    _limit_large_heap()


def before_import() -> None:
    """Collect in a small heap, so that the imported code is not scattered among garbage."""
    if not _IS_LARGE:
        gc.collect()
        if sys.platform == "esp32":
            _gc.threshold(_ESP32_GARBAGE_WHEN_FULL)


def limit_garbage(on: bool) -> None:
    """Collect each time that a third of a small heap's free memory is allocated, or stop doing so.

    Garbage that fills a small heap scatters the long-lived objects, and no large block stays free.
    But the limit also counts the frames of calls, so it is off while replies are due.
    """
    if not _IS_LARGE:
        gc.collect()
        if sys.platform == "esp32":
            _gc.threshold(_ESP32_GARBAGE_AT_START if on else _ESP32_GARBAGE)
        else:
            _gc.threshold(free() // 3 if on else -1)


def _limit_large_heap() -> None:
    """Limit the garbage in a PC's heap, since each allocation searches past all of it."""
    if MICROPYTHON and _IS_LARGE:
        gc.collect()
        _gc.threshold(max(_MAX_GARBAGE, used()))
