"""From the four setpoints to one, as a share of 100 %."""

import math

from compat import const
from devices.thyro_p.registers import Registers

FULL = 16383

_TERMINAL_10 = const(1)
_TERMINAL_11 = const(2)
MASTER = 4
_MOTOR_POT = const(8)

# A control mode's quantity, and the power in which it follows the setpoint.
_CONTROLLED = {1: ("voltage", 1), 2: ("current", 2), 3: ("current", 1), 5: ("power", 1), 8: ("", 1)}


class Scale:
    """100 % is the limit of the controlled quantity. With none, a float counts in %."""

    def __init__(self, registers: Registers) -> None:
        self.quantity, self._exponent = _CONTROLLED.get(registers["control_mode"], ("voltage", 2))
        self._full: int = registers["max_" + self.quantity] if self.quantity else 100

    def value(self, share: float) -> float:
        return self._full * (math.sqrt(share) if self._exponent == 2 else share)

    def share(self, value: float) -> float:
        if not (self._full and value > 0):  # NaN too
            return 0
        share = min(value / self._full, 1)
        return share * share if self._exponent == 2 else share


def combine(
    registers: Registers,
    active: int,
    terminal10: float,
    terminal11: float,
    master: float,
    pot: float,
) -> float:
    first = _through_range(registers["terminal10_start"], registers["terminal10_end"], terminal10)
    second = _through_range(registers["terminal11_start"], registers["terminal11_end"], terminal11)
    if active & _TERMINAL_10 and active & _TERMINAL_11:
        links = (first + second, first - second, first * second, first * (1 - second))
        total = _clamped(links[registers["setpoint_link"]])
    else:
        total = first if active & _TERMINAL_10 else second if active & _TERMINAL_11 else 0
    if active & MASTER:
        total += _through_range(registers["master_start"], registers["master_end"], master)
    if active & _MOTOR_POT:
        total += _through_range(registers["motor_pot_start"], registers["motor_pot_end"], pot)
    return _clamped(total)


def _through_range(start: int, end: int, share: float) -> float:
    if start == end:
        return float(share * FULL > start)
    return _clamped((share * FULL - start) / (end - start))


def _clamped(share: float) -> float:
    return max(0, min(share, 1))
