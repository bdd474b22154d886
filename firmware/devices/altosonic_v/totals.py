"""The totals. They are integers, since a board's floats lose whole litres past 16 million."""

import math

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import CYCLE_MS, Layout
from devices.parsers import Whole
from modbus.codec import signed

if TYPE_CHECKING:
    from devices.altosonic_v.status import Status

# A rate is in millionths of a m³/h or t/h. For a millisecond, this much of it is a litre or kg.
LITRE = 3_600_000_000
_ROLLOVER = 10**9 * LITRE
_LIFETIME_LONG = 100 * LITRE  # the units of the totals that cannot be reset
_LIFETIME_DOUBLE = 1000 * LITRE
_LEADING_ONE, _ALL_ONES = 2**52, 2**53 - 1  # of a double's mantissa

_SUM = const(0)
_FORWARD = const(1)
_REVERSE = const(2)
# For process, standard and mass: the points of the sum, forward and reverse; their rollover flags.
_POINTS = ((1, 9, 10), (4, 11, 12), (6, 13, 14))
_ROLLOVER_FLAGS = ((7, 25, 26), (23, 27, 28), (29, 31, 32))
_RESET_FLAGS = (8, 24, 30)


class Total:
    def __init__(self, long: int, double: int, flag: int | None) -> None:
        """With no rollover `flag`, not even 0, it cannot be reset, and is shown in larger units."""
        self.long, self.double, self.flag = long, double, flag
        self.amount = 0
        self.per_cycle = 0
        self.stale = True


class Totals:
    def __init__(self, layout: Layout, status: "Status") -> None:
        self._layout, self._status = layout, status
        self._resettable = [
            Total(point, point, flag)
            for points, flags in zip(_POINTS, _ROLLOVER_FLAGS)
            for point, flag in zip(points, flags)
        ]
        self._lifetime = [Total(25 + at, 18 + at, None) for at in range(9)]
        self._external = [Total(21 + at, 15 + at, 0) for at in range(3)]
        self._all = self._resettable + self._lifetime + self._external
        self._cycles = 0  # since the reset

    def set_rates(self, rates: list[int], external: list[int]) -> None:
        for totals in (self._resettable, self._lifetime):
            for at, rate in enumerate(rates):
                totals[3 * at + _SUM].per_cycle = rate * CYCLE_MS
                totals[3 * at + _FORWARD].per_cycle = max(rate, 0) * CYCLE_MS
                totals[3 * at + _REVERSE].per_cycle = min(rate, 0) * CYCLE_MS
        for total, rate in zip(self._external, external):
            total.per_cycle = rate * CYCLE_MS

    def lifetime_sums(self) -> list[int]:
        return [total.amount for total in self._lifetime[_SUM::3]]

    def cycles_left(self, most: int) -> int:
        """Each total's last rollover within `most` ends a step: its flag is held from then."""
        cycles = most
        for total in self._resettable:
            rate = abs(total.per_cycle)
            to_go = _ROLLOVER - (total.amount if total.per_cycle > 0 else -total.amount)
            if rate and rate * most >= to_go:
                to_go += (rate * most - to_go) // _ROLLOVER * _ROLLOVER
                cycles = min(cycles, max(1, -(-to_go // rate)))
        return cycles

    def run(self, cycles: int) -> None:
        self._cycles += cycles
        for total in self._all:
            if total.per_cycle:
                total.amount += total.per_cycle * cycles if cycles > 1 else total.per_cycle
                total.stale = True
                if total.flag is not None and abs(total.amount) >= _ROLLOVER:
                    total.amount -= _towards_zero(total.amount, _ROLLOVER) * _ROLLOVER
                    if total.flag:
                        self._status.event(total.flag)

    def reset(self) -> None:
        self._clear(self._resettable)
        self.reset_external()
        self._cycles = 0
        for flag in _RESET_FLAGS:
            self._status.event(flag)

    def reset_external(self) -> None:
        self._clear(self._external)

    def preset(self, long: int) -> None:
        """A test has set that long integer."""
        for total in self._all:
            if total.long == long:
                unit = _LIFETIME_LONG if total.flag is None else LITRE
                total.amount = self._layout.longs[long] * unit
                self._show(total)  # also in a freeze, or its double would disagree

    def kept(self) -> list[int]:
        return [total.amount for total in self._all] + [self._cycles]

    def restore(self, kept: list[int]) -> None:
        """All of it, or a ValueError. No lifetime total may outgrow `double_of`."""
        cycles, amounts = Whole(0, 2**52)(kept[len(self._all)]), []
        for total, amount in zip(self._all, kept):
            most = LITRE << 52 if total.flag is None else _ROLLOVER - 1
            amounts.append(Whole(-most, most)(amount))
        self._cycles = cycles
        for total, amount in zip(self._all, amounts):
            total.amount = amount

    def power_up(self) -> None:
        for total in self._all:
            total.stale = True

    def show_time(self) -> None:
        self._layout.longs[24] = self._cycles * CYCLE_MS // 1000 & 0x7FFF_FFFF

    def show(self) -> None:
        for total in self._all:
            if total.stale:
                self._show(total)

    def _show(self, total: Total) -> None:
        longs, doubles = self._layout.longs, self._layout.doubles
        total.stale = False
        lifetime = total.flag is None
        whole = _towards_zero(total.amount, _LIFETIME_LONG if lifetime else LITRE)
        longs[total.long] = signed(whole)
        at = doubles.offset(total.double)
        doubles.data[at : at + 8] = double_of(total.amount, _LIFETIME_DOUBLE if lifetime else LITRE)

    def _clear(self, totals: list[Total]) -> None:
        for total in totals:
            total.amount, total.stale = 0, True


def _towards_zero(amount: int, unit: int) -> int:
    return amount // unit if amount >= 0 else -(-amount // unit)


def double_of(amount: int, unit: int) -> bytes:
    """The IEEE 754 double of a quotient under 2⁵², without the help of a float that wide."""
    if not amount:
        return bytes(8)
    exponent = math.frexp(amount / unit)[1] - 1  # next to a power of 2, it may be 1 off
    while True:
        mantissa = (abs(amount) << 52 - exponent) // unit
        if _LEADING_ONE <= mantissa <= _ALL_ONES:
            break
        exponent += 1 if mantissa > _ALL_ONES else -1
    head = (0x800 if amount < 0 else 0) + 1022 + exponent  # the mantissa's leading 1 adds one
    return ((head << 52) + mantissa).to_bytes(8, "big")
