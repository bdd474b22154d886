"""Runs a script on MicroPython with a board's 30-bit tick counters, which wrap 0.7 s in."""

import sys
import time

_PERIOD = 1 << 30
_START_US = time.ticks_us()


class Ticks:
    time = time.time

    @staticmethod
    def ticks_us():
        return (time.ticks_us() - _START_US - 700_000) % _PERIOD

    @staticmethod
    def ticks_ms():
        return ((time.ticks_us() - _START_US) // 1000 - 700) % _PERIOD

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
