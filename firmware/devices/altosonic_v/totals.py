"""The totals. They are integers, since a board's floats lose whole litres past 16 million."""

import math

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import CYCLE_MS, Layout
from modbus.codec import signed
from world.parsers import Whole

if TYPE_CHECKING:
    from devices.altosonic_v.status import Status

# An amount is a rate, in millionths of a m³/h or t/h, times milliseconds. This is one litre or kg.
LITRE = 3_600_000_000
_ROLLOVER = 10**9 * LITRE
_LIFETIME_LONG_UNIT = 100 * LITRE  # the units of the totals that cannot be reset
_LIFETIME_DOUBLE_UNIT = 1000 * LITRE
_MIN_MANTISSA, _MAX_MANTISSA = 2**52, 2**53 - 1  # of a double, with its leading 1
_FRACTION_BITS = const(52)
_EXPONENT_BIAS = const(1023)
_SIGN_BIT = const(0x800)  # above the exponent's 11 bits

# Process volume, standard volume and mass each have three totals, in this order.
_SUM = const(0)
_FORWARD = const(1)
_REVERSE = const(2)
# For process, standard and mass: the points of the sum, forward and reverse; their rollover flags.
_POINTS = ((1, 9, 10), (4, 11, 12), (6, 13, 14))
_ROLLOVER_FLAGS = ((7, 25, 26), (23, 27, 28), (29, 31, 32))
_RESET_FLAGS = (8, 24, 30)
_NO_FLAG = const(0)

# The first points of the nine lifetime (non-resettable) totals and the external meter's three.
_FIRST_LIFETIME_LONG = const(25)
_FIRST_LIFETIME_DOUBLE = const(18)
_FIRST_EXTERNAL_LONG = const(21)
_FIRST_EXTERNAL_DOUBLE = const(15)
_PROCESS_TIME = const(24)  # a long integer: seconds since the reset


class Total:
    """One total, with the points of its long integer and its double.

    `flag` is the status flag that a rollover sets, or _NO_FLAG. It is None for a lifetime total,
    which cannot be reset, does not roll over, and is shown in larger units.
    """

    def __init__(self, long: int, double: int, flag: int | None) -> None:
        self.long, self.double, self.flag = long, double, flag
        self.amount = 0
        self.per_cycle = 0
        self.stale = True  # its points do not show its amount yet


class Totals:
    def __init__(self, layout: Layout, status: "Status") -> None:
        self._layout, self._status = layout, status
        self._resettable = [
            Total(point, point, flag)
            for points, flags in zip(_POINTS, _ROLLOVER_FLAGS)
            for point, flag in zip(points, flags)
        ]
        self._lifetime = [
            Total(_FIRST_LIFETIME_LONG + index, _FIRST_LIFETIME_DOUBLE + index, None)
            for index in range(9)
        ]
        self._external = [
            Total(_FIRST_EXTERNAL_LONG + index, _FIRST_EXTERNAL_DOUBLE + index, _NO_FLAG)
            for index in range(3)
        ]
        self._all = self._resettable + self._lifetime + self._external
        self._cycles = 0  # since the reset

    def set_rates(self, rates: list[int], external: list[int]) -> None:
        for totals in (self._resettable, self._lifetime):
            for index, rate in enumerate(rates):
                totals[3 * index + _SUM].per_cycle = rate * CYCLE_MS
                totals[3 * index + _FORWARD].per_cycle = max(rate, 0) * CYCLE_MS
                totals[3 * index + _REVERSE].per_cycle = min(rate, 0) * CYCLE_MS
        for total, rate in zip(self._external, external):
            total.per_cycle = rate * CYCLE_MS

    def lifetime_sums(self) -> list[int]:
        return [total.amount for total in self._lifetime[_SUM::3]]

    def cycles_to_event(self, max_cycles: int) -> int:
        """Return the cycles until a total rolls over for the last time, up to `max_cycles`.

        A step must end there, since the rollover flag is held from that cycle on.
        """
        cycles = max_cycles
        for total in self._resettable:
            rate = abs(total.per_cycle)
            to_rollover = _ROLLOVER - (total.amount if total.per_cycle > 0 else -total.amount)
            if rate and rate * max_cycles >= to_rollover:
                to_rollover += (rate * max_cycles - to_rollover) // _ROLLOVER * _ROLLOVER
                cycles = min(cycles, max(1, -(-to_rollover // rate)))
        return cycles

    def run(self, cycles: int) -> None:
        self._cycles += cycles
        for total in self._all:
            if total.per_cycle:
                total.amount += total.per_cycle * cycles if cycles > 1 else total.per_cycle
                total.stale = True
                if total.flag is not None and abs(total.amount) >= _ROLLOVER:
                    total.amount -= _divide_towards_zero(total.amount, _ROLLOVER) * _ROLLOVER
                    # Only a rollover in this cycle: after an earlier one, another is to come.
                    if total.flag and abs(total.amount) < abs(total.per_cycle):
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
        """Take a total's amount from its long integer, which a test has set."""
        for total in self._all:
            if total.long == long:
                unit = _LIFETIME_LONG_UNIT if total.flag is None else LITRE
                total.amount = self._layout.longs[long] * unit
                self._show(total)  # also in a freeze, or its double would disagree

    def kept(self) -> list[int]:
        return [total.amount for total in self._all] + [self._cycles]

    def restore(self, kept: list[int]) -> None:
        """Restore every total, or raise ValueError and change nothing.

        A lifetime total must be small enough for `double_of`.
        """
        cycles, amounts = Whole(0, 2**52)(kept[len(self._all)]), []
        for total, amount in zip(self._all, kept):
            limit = LITRE << _FRACTION_BITS if total.flag is None else _ROLLOVER - 1
            amounts.append(Whole(-limit, limit)(amount))
        self._cycles = cycles
        for total, amount in zip(self._all, amounts):
            total.amount = amount

    def power_up(self) -> None:
        for total in self._all:
            total.stale = True

    def show_process_time(self) -> None:
        self._layout.longs[_PROCESS_TIME] = self._cycles * CYCLE_MS // 1000 & 0x7FFF_FFFF

    def show(self) -> None:
        for total in self._all:
            if total.stale:
                self._show(total)

    def _show(self, total: Total) -> None:
        longs, doubles = self._layout.longs, self._layout.doubles
        total.stale = False
        lifetime = total.flag is None
        whole = _divide_towards_zero(total.amount, _LIFETIME_LONG_UNIT if lifetime else LITRE)
        longs[total.long] = signed(whole)
        start = doubles.offset(total.double)
        doubles.data[start : start + 8] = double_of(
            total.amount, _LIFETIME_DOUBLE_UNIT if lifetime else LITRE
        )

    def _clear(self, totals: list[Total]) -> None:
        for total in totals:
            total.amount, total.stale = 0, True


def _divide_towards_zero(amount: int, unit: int) -> int:
    return amount // unit if amount >= 0 else -(-amount // unit)


def double_of(amount: int, unit: int) -> bytes:
    """Encode amount / unit, which is under 2⁵², as an IEEE 754 double without 64-bit floats."""
    if not amount:
        return bytes(8)
    exponent = math.frexp(amount / unit)[1] - 1  # next to a power of 2, it may be 1 off
    while True:
        mantissa = (abs(amount) << _FRACTION_BITS - exponent) // unit
        if _MIN_MANTISSA <= mantissa <= _MAX_MANTISSA:
            break
        exponent += 1 if mantissa > _MAX_MANTISSA else -1
    # One less than the bias, since the mantissa's leading 1 adds one to the exponent.
    sign_and_exponent = (_SIGN_BIT if amount < 0 else 0) + (_EXPONENT_BIAS - 1) + exponent
    return ((sign_and_exponent << _FRACTION_BITS) + mantissa).to_bytes(8, "big")
