"""Combines the four setpoints into one. Each is a fraction, where 1 is 100 %."""

import math

from compat import const
from devices.thyro_p.registers import Registers

FULL_SCALE = 16383  # 100 % in an integer register

# The bits of the active setpoints.
_TERMINAL_10 = const(1)
_TERMINAL_11 = const(2)
MASTER = 4
_MOTOR_POT = const(8)

# By control mode: the controlled quantity, and its exponent. With 2, its square is controlled.
_CONTROL_MODES = {
    1: ("voltage", 1),
    2: ("current", 2),
    3: ("current", 1),
    5: ("power", 1),
    8: ("", 1),
}


class Scale:
    """Converts between a fraction and a value of the controlled quantity, in V, A or W.

    100 % is the maximum that is set for that quantity. With no control, a value is in %.
    """

    def __init__(self, registers: Registers) -> None:
        self.quantity, self._exponent = _CONTROL_MODES.get(
            registers["control_mode"], ("voltage", 2)
        )
        self._maximum: int = registers["max_" + self.quantity] if self.quantity else 100

    def value(self, fraction: float) -> float:
        return self._maximum * (math.sqrt(fraction) if self._exponent == 2 else fraction)

    def fraction(self, value: float) -> float:
        if not (self._maximum and value > 0):  # NaN too
            return 0
        fraction = min(value / self._maximum, 1)
        return fraction * fraction if self._exponent == 2 else fraction


def combine(
    registers: Registers,
    active: int,
    terminal10: float,
    terminal11: float,
    master: float,
    pot: float,
) -> float:
    """Combine the active setpoints: link the terminals, then add master and potentiometer."""
    first = _scale_to_range(registers["terminal10_start"], registers["terminal10_end"], terminal10)
    second = _scale_to_range(registers["terminal11_start"], registers["terminal11_end"], terminal11)
    if active & _TERMINAL_10 and active & _TERMINAL_11:
        # ADD, IADD, PRO and IPRO.
        links = (first + second, first - second, first * second, first * (1 - second))
        total = _clamped(links[registers["setpoint_link"]])
    else:
        total = first if active & _TERMINAL_10 else second if active & _TERMINAL_11 else 0
    if active & MASTER:
        total += _scale_to_range(registers["master_start"], registers["master_end"], master)
    if active & _MOTOR_POT:
        total += _scale_to_range(registers["motor_pot_start"], registers["motor_pot_end"], pot)
    return _clamped(total)


def _scale_to_range(start: int, end: int, fraction: float) -> float:
    """Map a setpoint's control range, from `start` to `end`, onto 0 to 1."""
    if start == end:
        return float(fraction * FULL_SCALE > start)
    return _clamped((fraction * FULL_SCALE - start) / (end - start))


def _clamped(fraction: float) -> float:
    return max(0, min(fraction, 1))
