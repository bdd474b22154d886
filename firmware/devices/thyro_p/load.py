"""The resistive load, and the limits on the power that it gets.

The *drive* is that power as a fraction, 0 to 1, of the power at full conduction.
"""

import math

from compat import const
from devices.thyro_p.registers import Registers
from devices.thyro_p.setpoints import Scale
from world import World
from world.parsers import Real, flag

# Operating modes.
_FULL_WAVE = const(0)  # TAKT
_PHASE_ANGLE = const(1)  # VAR

_MAX_ANGLE = const(18000)  # the firing angle with no conduction, in 0.01 °el

_TIME_UNITS_PER_S = const(50)  # the cycle's times are in units of 20 ms
_MIN_OHMS = 0.001

# Status bits.
_LIMITS = (("power", 1 << 4), ("current", 1 << 5), ("voltage", 1 << 6))
LIMITED = 1 << 7
_PEAK_CURRENT = const(1 << 15)


class Load:
    """A resistor for each controlled phase, with the whole supply voltage across it."""

    # One phase's own load; 0 Ω stands for `load_ohms`. All channels share these defaults.
    load_ohms_l1 = load_ohms_l2 = load_ohms_l3 = 0.0
    load_open_l1 = load_open_l2 = load_open_l3 = 0

    def __init__(self, registers: Registers, world: World, prefix: str) -> None:
        self.load_ohms, self.load_open, self.load_c = 4.0, 0, 20.0
        self.supply_volts, self.supply_hz = 400.0, 50.0
        self.max_drive = 1.0  # what the limits allow
        self.limit_bits = 0
        self.siemens: list[float] = []  # of each controlled phase
        self._registers = registers
        own_ohms = Real(0, 1e9)
        world.attributes(
            self,
            prefix,
            load_ohms=Real(_MIN_OHMS, 1e9),
            load_ohms_l1=own_ohms,
            load_ohms_l2=own_ohms,
            load_ohms_l3=own_ohms,
            load_open=flag,
            load_open_l1=flag,
            load_open_l2=flag,
            load_open_l3=flag,
            load_c=Real(0, 65535),
            supply_volts=Real(0, 1000),
            supply_hz=Real(0, 1000),
        )

    def full_power(self) -> float:
        return self.supply_volts * self.supply_volts * sum(self.siemens)

    def regulate(self, setpoint: float, scale: Scale) -> float:
        """Return a setpoint's steady-state drive. Set `siemens`, `max_drive` and `limit_bits`."""
        registers = self._registers
        self.siemens = [
            0 if is_open or self.load_open else 1 / max(ohms or self.load_ohms, _MIN_OHMS)
            for ohms, is_open in (
                (self.load_ohms_l1, self.load_open_l1),
                (self.load_ohms_l2, self.load_open_l2),
                (self.load_ohms_l3, self.load_open_l3),
            )[: registers["phases"]]
        ]
        wanted = (
            self._drive_for(scale.quantity, scale.value(setpoint)) if scale.quantity else setpoint
        )
        for quantity, _ in _LIMITS:
            wanted = max(wanted, self._drive_for(quantity, registers["min_" + quantity]))
        limits = [self._drive_limit(quantity) for quantity, _ in _LIMITS]
        ceiling, wanted = min(limits), self._fit(wanted, 1)
        self.max_drive = self._fit(1, ceiling)
        self.limit_bits = 0
        for limit, (_, bit) in zip(limits, _LIMITS):  # the factor allows for rounding
            if limit <= ceiling * 1.00001 and wanted > limit * 1.00001:
                self.limit_bits |= bit | LIMITED
        peak_amps = registers["peak_current_factor"] / 10 * registers["max_current"]
        if wanted and registers["mosi_mode"] and self._at_full_drive("current") > peak_amps:
            self.limit_bits |= _PEAK_CURRENT
        return min(wanted, self.max_drive)

    def firing(self, drive: float) -> tuple[int, int]:
        """Return the firing angle in 0.01 °el, and the on-time in periods of the supply."""
        registers = self._registers
        if not drive:
            return _MAX_ANGLE, 0
        if registers["operating_mode"] == _PHASE_ANGLE:
            return _angle_for_drive(drive), 0
        cycle, longest, min_on, pause, period = self._cycle_times()
        cycle = min(max(cycle, min_on / drive, pause / (1 - drive) if drive < 1 else 0), longest)
        angle = registers["first_half_wave"] if registers["operating_mode"] == _FULL_WAVE else 0
        return angle, min(round(drive * cycle / period), 0xFFFF)

    def _drive_for(self, quantity: str, value: float) -> float:
        """Return the drive at which a quantity has this value.

        A quantity that cannot rise, as with an open load, drives the controller fully on.
        """
        full = self._at_full_drive(quantity)
        if not full:
            return float(value > 0)
        fraction = min(value / full, 1)
        return fraction if quantity == "power" else fraction * fraction

    def _drive_limit(self, quantity: str) -> float:
        if not self._at_full_drive(quantity):
            return 1
        return self._drive_for(quantity, self._registers["max_" + quantity])

    def _at_full_drive(self, quantity: str) -> float:
        if quantity == "power":
            return self.full_power()
        return self.supply_volts * (max(self.siemens) if quantity == "current" else 1)

    def _fit(self, drive: float, limit: float) -> float:
        """Return what the pulse limits, or the cycle's times, make of a drive, up to `limit`.

        A cycle grows, up to the longest, until its on-time and its pause are long enough. Where
        that does not help, the output is lower, unless only half a period is missing.
        """
        registers = self._registers
        if registers["operating_mode"] == _PHASE_ANGLE:
            front, rear = registers["front_pulse_limit"], registers["rear_pulse_limit"]
            return min(max(drive, _drive_at_angle(front)), _drive_at_angle(rear), limit)
        cycle, longest, min_on, pause, period = self._cycle_times()
        max_on: int = registers["max_on_time"]
        lowest, rounding = min_on / longest, period / 2 / longest
        if max_on < min_on or limit < lowest or drive < lowest - rounding:
            return 0
        if max_on >= cycle and limit > 0.99999 and drive > 1 - rounding:
            return 1  # with no pause at all
        highest = min(max_on / max(cycle, max_on + pause), 1 - pause / longest)
        return min(max(drive, lowest), highest, limit) if lowest <= highest else 0

    def _cycle_times(self) -> tuple[float, float, float, float, float]:
        """Return the cycle, the longest cycle, the shortest on-time and pause, and a period."""
        registers, period = self._registers, _TIME_UNITS_PER_S / max(self.supply_hz, 1)
        cycle, min_on = registers["cycle_time"], max(registers["min_on_time"], period)
        longest = max(cycle, registers["max_cycle_time"])
        return cycle, longest, min_on, registers["min_pause"], period


def _drive_at_angle(angle: int) -> float:
    if angle == _MAX_ANGLE:
        return 0
    fraction = angle / _MAX_ANGLE
    return max(0, 1 - fraction + math.sin(2 * math.pi * fraction) / (2 * math.pi))


def _angle_for_drive(drive: float) -> int:
    """Find the firing angle that gives a drive, by bisection."""
    low, high = 0, _MAX_ANGLE if drive < 1 else 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _drive_at_angle(middle) >= drive else (low, middle)
    return low
