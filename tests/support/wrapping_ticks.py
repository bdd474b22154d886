"""Runs a script on MicroPython with a board's 30-bit tick counters, which soon wrap.

Both do so after WRAP_MS from the environment, by default 700.
"""

import os
import sys
import time

_PERIOD = 1 << 30
_WRAP_MS = int(os.getenv("WRAP_MS") or 700)
_START_US = time.ticks_us()


class Ticks:
    time = time.time

    @staticmethod
    def ticks_us():
        return (time.ticks_us() - _START_US - 1000 * _WRAP_MS) % _PERIOD

    @staticmethod
    def ticks_ms():
        return ((time.ticks_us() - _START_US) // 1000 - _WRAP_MS) % _PERIOD

    @staticmethod
    def ticks_add(ticks, delta):
        return (ticks + delta) % _PERIOD

    @staticmethod
    def ticks_diff(later, earlier):
        return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


sys.argv.pop(0)
sys.path[0] = sys.argv[0].rpartition("/")[0]
sys.modules["time"] = Ticks
import compat  # noqa: E402

assert compat.ticks_us is Ticks.ticks_us
sys.modules["time"] = time
__import__("main").main()
