"""The ALTOSONIC V's seven fields: where they are, how they count, and what they must hold.

A unit is Modicon-compatible or not, and each field has its own word order. Both are found out by
reading. A field that was moved cannot be found, so its start is a setting.
"""

import math
import struct
from collections.abc import Callable, Mapping

from modtwin.check import common, pdu
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.probe import Probe
from modtwin.errors import ModtwinError
from modtwin.maps.register import parse_integer

STARTS = tuple(f"datafield_start{number}" for number in range(1, 8))

_BIT = "?"
_MAX_BYTES = 248
_FULL_SCALE = 32768 / 1.25  # what a scaled flow reads at the maximum flow
_MAXIMUM_FLOW = 68  # a float
_CLOCK = {33: (0, 59), 34: (0, 59), 35: (0, 23), 36: (1, 31), 37: (1, 12), 38: (1980, 2200)}
_STATES = {19: (0, 1, 2, 3, 4, 5), 21: (0, 1, 2, 3, 5, 6, 7, 10), 22: (0, 1, 2, 3)}
_API_LIMITS = {
    2: (0, 2),
    3: (0, 2),
    4: (0, 5),
    5: (610.5, 1075),
    6: (653, 770),
    7: (770.5, 787.5),
    8: (788, 838.5),
    9: (839, 1075),
    10: (500, 2000),
    14: (0, 30),
}
_INTEGER_SCALES = {2: 10, 3: 100, 4: 100, 5: 20, 6: 100}  # the floats have the same points
_TOTALS = (1, 4, 6, 9, 10, 11, 12, 13, 14)  # the same points as longs and as doubles


class Field:
    def __init__(self, fields: "Fields", start: int, points: int, layout: str) -> None:
        self.start, self.points, self.layout = start, points, layout
        self.size = struct.calcsize(layout)
        self.function = 1 if layout == _BIT else 3
        self._fields = fields

    def width(self, probe: Probe) -> int:
        """Return the number of addresses that one point takes."""
        return self.size // 2 if self.size > 2 and self._fields.is_modicon(probe) else 1

    def address(self, probe: Probe, point: int) -> int:
        return self.start + (point - 1) * self.width(probe)

    def block(self, probe: Probe) -> common.Block:
        return self.start, self.address(probe, self.points + 1) - 1

    def request(self, probe: Probe, point: int, count: int, function: int = 3) -> bytes:
        return pdu.read(self.address(probe, point), count * self.width(probe), function)

    def raw(self, probe: Probe, point: int, count: int = 1, function: int = 3) -> bytes:
        return probe.data(self.request(probe, point, count, function), count * self.size)

    def values(
        self, probe: Probe, point: int, count: int = 1, reverse: bool = False
    ) -> tuple[float, ...]:
        return self.decode(self.raw(probe, point, count), reverse)

    def decode(self, data: bytes, reverse: bool) -> tuple[float, ...]:
        layout = f">{len(data) // self.size}{self.layout}"
        return struct.unpack(layout, pdu.swapped(data) if reverse else data)


class Fields:
    def __init__(self, settings: Mapping[str, str]) -> None:
        def field(number: int, start: int, points: int, layout: str) -> Field:
            name = STARTS[number - 1]
            highest = 0x10000 - points * max(1, struct.calcsize(layout) // 2)
            try:
                start = parse_integer(settings.get(name, str(start)))
            except ValueError:
                start = -1
            if not 0 <= start <= highest:
                raise ModtwinError(f"{name} must be from 0 to {highest}, not {settings[name]!r}")
            return Field(self, start, points, layout)

        self.flags = field(1, 1000, 128, _BIT)
        self.commands = field(2, 2000, 320, _BIT)
        self.integers = field(3, 3000, 40, "h")
        self.longs = field(4, 5000, 33, "i")
        self.floats = field(5, 7000, 220, "f")
        self.doubles = field(6, 6000, 33, "d")
        self.parameters = field(7, 7500, 105, "f")
        self._bits = (self.flags, self.commands)
        self._numbers = (self.integers, self.longs, self.floats, self.doubles, self.parameters)
        self._modicon: bool | None = None

    def is_modicon(self, probe: Probe) -> bool:
        if self._modicon is None:
            request = pdu.read(self.floats.start, 2)
            if (size := len(probe.data(request))) not in (4, 8):
                raise Mismatch(pdu.show_request(request), "4 or 8 bytes of data", size)
            self._modicon = size == 4
        return self._modicon

    def unmapped(self) -> int:
        """Return an address that is far from any field."""
        starts = [field.start for field in (*self._bits, *self._numbers)]
        candidates = range(20_000, 65_000, 2000)
        return next(at for at in candidates if all(abs(at - start) > 999 for start in starts))

    def parameters_reversed(self, probe: Probe) -> bool:
        data = self.parameters.raw(probe, 1, max(_API_LIMITS))

        def within_limits(reverse: bool) -> None:
            values = self.parameters.decode(data, reverse)
            for point, (low, high) in _API_LIMITS.items():
                _expect_between(f"parameter {point}", low, high, values[point - 1])

        return _find_word_order(within_limits)

    # The tests

    def find_mode(self, probe: Probe) -> str:
        if self.is_modicon(probe):
            return "registers: it is Modicon-compatible"
        return "values: it is not Modicon-compatible, and a twin needs --set modicon=0"

    def read_all(self, probe: Probe) -> None:
        for field in self._bits:
            probe.bits(field.start, field.points)
        for field in self._numbers:
            max_points = _MAX_BYTES // field.size
            for point in range(1, field.points + 1, max_points):
                field.raw(probe, point, min(max_points, field.points + 1 - point))

    def clock(self, probe: Probe) -> None:
        values = self.integers.values(probe, min(_CLOCK), len(_CLOCK))
        for (point, (low, high)), value in zip(_CLOCK.items(), values, strict=True):
            _expect_between(f"integer {point}", low, high, value)

    def edges(self, probe: Probe) -> None:
        for fields in (self._bits, self._numbers):
            for address in common.beside([field.block(probe) for field in fields]):
                # 4 is a whole number of values of any type, so only the address can be at fault.
                for quantity in (1, 4):
                    probe.expect_exception(pdu.read(address, quantity, fields[0].function), 2)

    def wrong_kind(self, probe: Probe) -> None:
        requests = [
            pdu.read(field.start, 1, others[0].function)
            for field, others in ((self.flags, self._numbers), (self.integers, self._bits))
            if not any(a <= field.start <= b for a, b in (other.block(probe) for other in others))
        ]
        if not requests:
            raise Skip("bits and registers share their addresses")
        common.gets(2, *requests)(probe)

    def largest_read(self, probe: Probe) -> None:
        self.floats.raw(probe, 1, 62)
        self.doubles.raw(probe, 1, 31)

    def too_large_read(self, probe: Probe) -> None:
        common.gets(2, self.floats.request(probe, 1, 63), self.doubles.request(probe, 1, 32))(probe)

    def states(self, probe: Probe) -> None:
        for point, states in _STATES.items():
            if (state := self.integers.values(probe, point)[0]) not in states:
                raise Mismatch(f"integer {point}", f"one of {states}", state)

    def reserved(self, probe: Probe) -> None:
        for field, name, points in (
            (self.integers, "integer", (24, 39, 40)),
            (self.floats, "float", (29, 30, 220)),
            (self.doubles, "double", (8, 33)),
            (self.parameters, "parameter", (15, 105)),
        ):
            for point in points:
                expect(f"{name} {point}", 0, int.from_bytes(field.raw(probe, point)))

    def api_limits(self, probe: Probe) -> str:
        return _describe_word_order(self.parameters_reversed(probe), 7)

    def floats_agree(self, probe: Probe) -> str:
        def scaled(values: tuple[float, ...], reverse: bool) -> dict[int, float]:
            maximum = self.floats.values(probe, _MAXIMUM_FLOW, reverse=reverse)[0]
            flow = values[0] * _FULL_SCALE / maximum if maximum else math.nan
            return {1: flow} | {at: values[at - 1] * by for at, by in _INTEGER_SCALES.items()}

        return _describe_word_order(self._agree(probe, self.floats, "floats", scaled), 5)

    def longs_agree(self, probe: Probe) -> str:
        return _describe_word_order(
            self._agree(probe, self.longs, "longs", lambda v, _: {1: v[1], 2: v[2]}), 4
        )

    def doubles_agree(self, probe: Probe) -> str:
        return _describe_word_order(
            self._agree(probe, self.doubles, "doubles", lambda v, _: {2: 10 * v[2]}), 6
        )

    def totals_agree(self, probe: Probe) -> None:
        def attempt() -> None:
            fields = (self.longs, self.doubles, self.longs)  # the totals grow meanwhile
            first, second, third = (field.raw(probe, 1, max(_TOTALS)) for field in fields)

            def compare(longs: bool, doubles: bool) -> None:
                before, after = (self.longs.decode(data, longs) for data in (first, third))
                exact = self.doubles.decode(second, doubles)
                for point in _TOTALS:
                    low, high = sorted((before[point - 1], after[point - 1]))
                    _expect_between(f"double {point}", low - 1, high + 1, exact[point - 1])

            _find_word_order(
                lambda longs: _find_word_order(lambda doubles: compare(longs, doubles))
            )

        probe.retry(attempt)

    def _agree(
        self,
        probe: Probe,
        field: Field,
        name: str,
        as_integers: Callable[[tuple[float, ...], bool], dict[int, float]],
    ) -> bool:
        """Compare a field with the integers, and return whether its word order is reversed.

        The values change, so the integers are read both before and after the field.
        """

        def attempt() -> bool:
            before = self.integers.values(probe, 1, 6)
            data = field.raw(probe, 1, 6)
            after = self.integers.values(probe, 1, 6)

            def compare(reverse: bool) -> None:
                for point, value in as_integers(field.decode(data, reverse), reverse).items():
                    low, high = sorted((before[point - 1], after[point - 1]))
                    # An integer stops at the end of its range.
                    low = -math.inf if low <= -32767 else low - 1
                    high = math.inf if high == 32767 else high + 1
                    _expect_between(f"integer {point}, as the {name} give it", low, high, value)

            return _find_word_order(compare)

        return probe.retry(attempt)


def _find_word_order(check: Callable[[bool], object]) -> bool:
    """Return whether `check` passes only in the reversed word order.

    If it fails in both orders, raise the Mismatch of the normal order.
    """
    try:
        check(False)
    except Mismatch as normal:
        try:
            check(True)
        except Mismatch:
            raise normal from None
        return True
    return False


def _describe_word_order(reverse: bool, number: int) -> str:
    if reverse:
        return f"the reversed order; a twin needs --set datafield_reversed{number}=1"
    return "the normal order"


def _expect_between(subject: str, low: float, high: float, value: float) -> None:
    if not low <= value <= high:
        raise Mismatch(subject, f"{low:.12g} to {high:.12g}", f"{value:.12g}")
