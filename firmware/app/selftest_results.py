"""The results of a self-test, in little memory: as dicts, they would take 10 kB."""

import struct

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

_MODES = "level,counter,debounce,fast count,period,frequency,encoder"
LEVEL, COUNTER, DEBOUNCE, FAST_COUNT, PERIOD_MS, FREQUENCY_HZ, POSITION = range(7)

_ROW = "<BBBHI"  # mode, input from 0, outcome, expected, measured
_ROW_SIZE = const(9)
_PER_INPUT = const(4)
_OF_FAST_INPUTS = const(27)
_FAILED, _PASSED, _SKIPPED = range(3)


class Results:
    def __init__(self, inputs: int) -> None:
        self._rows = bytearray(_ROW_SIZE * (_PER_INPUT * inputs + _OF_FAST_INPUTS))
        self._end = 0

    def add(self, mode: int, index: int, expected: int, measured: int, passed: bool | None) -> None:
        """Add a result. `passed` is None for an input that the chip cannot drive."""
        outcome = _SKIPPED if passed is None else int(passed)
        struct.pack_into(_ROW, self._rows, self._end, mode, index, outcome, expected, measured)
        self._end += _ROW_SIZE

    def as_dicts(self) -> "Iterator[dict[str, object]]":
        modes = _MODES.split(",")
        for at in range(0, self._end, _ROW_SIZE):
            mode, index, outcome, expected, measured = struct.unpack_from(_ROW, self._rows, at)
            yield {
                "mode": modes[mode],
                "input": index + 1,
                "expected": expected,
                "measured": None if outcome == _SKIPPED else measured,
                "passed": None if outcome == _SKIPPED else outcome == _PASSED,
            }
