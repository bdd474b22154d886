"""The few MicroPython built-ins that the firmware uses, and their equivalents on CPython."""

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

    _TICKS_PERIOD = 1 << 30  # as on a board, so that the counters wrap on CPython too

    def const(value: int) -> int:
        return value

    # Not `monotonic`, which on Windows steps by 15.6 ms before Python 3.13.
    def ticks_ms() -> int:
        return time.perf_counter_ns() // 1_000_000 % _TICKS_PERIOD

    def ticks_us() -> int:
        return time.perf_counter_ns() // 1000 % _TICKS_PERIOD

    def ticks_add(ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS_PERIOD

    def ticks_diff(later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    def print_exception(error: BaseException) -> None:
        traceback.print_exception(error)

    replace = os.replace

    def sync(file: "IO[bytes]") -> None:
        file.flush()
        os.fsync(file.fileno())

else:
    from os import rename as replace  # noqa: F401
    from time import ticks_add, ticks_diff, ticks_ms, ticks_us  # noqa: F401

    from micropython import const  # noqa: F401

    Buffer = Bytes = None  # only annotations name them, and MicroPython drops those

    def print_exception(error: BaseException) -> None:
        sys.print_exception(error, sys.stderr)

    def sync(file: object) -> None:
        file.flush()  # on the unix port an fsync, and on littlefs a commit
