"""The few MicroPython built-ins that the firmware uses, and their stand-ins on CPython."""

import sys

TYPE_CHECKING = False
MICROPYTHON = sys.implementation.name == "micropython"

if TYPE_CHECKING or not MICROPYTHON:
    import os
    import time
    import traceback
    from typing import IO

    Buffer = bytearray | memoryview
    Bytes = bytes | bytearray | memoryview

    _TICKS_PERIOD = 1 << 30  # as on a board, so that CPython meets the same wrap

    def const(value: int) -> int:
        return value

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000 % _TICKS_PERIOD

    def ticks_us() -> int:
        return time.monotonic_ns() // 1000 % _TICKS_PERIOD

    def ticks_add(ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS_PERIOD

    def ticks_diff(later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    def print_exception(error: BaseException) -> None:
        traceback.print_exception(error)

    def limit_garbage(on: bool) -> None:
        pass

    replace = os.replace

    def sync(file: "IO[bytes]") -> None:
        file.flush()
        os.fsync(file.fileno())

else:
    import gc
    from os import rename as replace  # noqa: F401
    from time import ticks_add, ticks_diff, ticks_ms, ticks_us  # noqa: F401

    from micropython import const  # noqa: F401

    Buffer = Bytes = None  # only annotations name them, and MicroPython drops those

    _MOST_GARBAGE = 1_000_000  # bytes

    def print_exception(error: BaseException) -> None:
        sys.print_exception(error, sys.stderr)

    def limit_garbage(on: bool) -> None:
        """Left to fill the heap, it scatters what lasts, and no large block stays free.

        The limit also counts the frames of calls, so on a board it is off while replies are due.
        A large heap always has one, since each allocation searches past all the garbage.
        """
        gc.collect()
        free = gc.mem_free()
        if free > 3 * _MOST_GARBAGE:
            gc.threshold(max(_MOST_GARBAGE, gc.mem_alloc()))
        else:
            gc.threshold(free // 3 if on else -1)

    def sync(file: object) -> None:
        file.flush()  # on the unix port an fsync, and on littlefs a commit
