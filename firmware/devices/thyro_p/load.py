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

# Status bits.
_LIMITS = (("power", 1 << 4), ("current", 1 << 5), ("voltage", 1 << 6))
LIMITED = 1 << 7
_PEAK_CURRENT = const(1 << 15)


class Load:
    """A resistor for each controlled phase, with the whole supply voltage across it."""

    def __init__(self, registers: Registers, world: World, prefix: str) -> None:
        self.load_ohms, self.load_open, self.load_c = 4.0, 0, 20.0
        self.supply_volts, self.supply_hz = 400.0, 50.0
        self.max_drive = 1.0  # what the limits allow
        self.limit_bits = 0
        self._registers = registers
        world.attributes(
            self,
            prefix,
            load_ohms=Real(0.001, 1e9),
            load_open=flag,
            load_c=Real(0, 65535),
            supply_volts=Real(0, 1000),
            supply_hz=Real(0, 1000),
        )

    def conductance(self) -> float:
        return 0 if self.load_open else 1 / self.load_ohms

    def full_power(self) -> float:
        return float(self._registers["phases"] * self.supply_volts**2 * self.conductance())

    def regulate(self, setpoint: float, scale: Scale) -> float:
        """Return the steady-state drive for a setpoint, and set `max_drive` and `limit_bits`."""
        registers = self._registers
        wanted = (
            self._drive_for(scale.quantity, scale.value(setpoint)) if scale.quantity else setpoint
        )
        for quantity, _ in _LIMITS:
            wanted = max(wanted, self._drive_for(quantity, registers["min_" + quantity]))
        lowest, highest = self._drive_range()
        wanted = min(wanted, highest)
        if registers["operating_mode"] == _PHASE_ANGLE:
            wanted = max(wanted, lowest)
        elif wanted < lowest:
            wanted = 0
        limits = [(self._drive_limit(quantity), bit) for quantity, bit in _LIMITS]
        self.max_drive = min([highest] + [limit for limit, _ in limits])
        self.limit_bits = 0
        for limit, bit in limits:  # the factor allows for rounding
            if limit <= self.max_drive * 1.00001 and wanted > limit * 1.00001:
                self.limit_bits |= bit | LIMITED
        peak_amps = registers["peak_current_factor"] / 10 * registers["max_current"]
        if wanted and registers["mosi_mode"] and self.supply_volts * self.conductance() > peak_amps:
            self.limit_bits |= _PEAK_CURRENT
        return min(wanted, self.max_drive)

    def measure(self, drive: float) -> list[float]:
        """Return one phase's power, voltage, current, conductance, load temperature and supply."""
        volts = self.supply_volts * math.sqrt(drive)
        amps = volts * self.conductance()
        conductance = self.conductance() if amps else 0
        return [volts * amps, volts, amps, conductance, self.load_c, self.supply_volts]

    def firing(self, drive: float) -> tuple[int, int]:
        """Return the firing angle in 0.01 °el, and the on-time in periods of the supply."""
        registers = self._registers
        if not drive:
            return _MAX_ANGLE, 0
        if registers["operating_mode"] == _PHASE_ANGLE:
            return _angle_for_drive(drive), 0
        # The cycle time is in units of 20 ms.
        periods = round(drive * registers["cycle_time"] * 0.02 * self.supply_hz)
        angle = registers["first_half_wave"] if registers["operating_mode"] == _FULL_WAVE else 0
        return angle, min(max(periods, 1), 0xFFFF)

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
        return self.supply_volts * (self.conductance() if quantity == "current" else 1)

    def _drive_range(self) -> tuple[float, float]:
        """Return the minimum and maximum drive that the pulse limits, or the on-times, allow."""
        registers = self._registers
        if registers["operating_mode"] == _PHASE_ANGLE:
            front, rear = registers["front_pulse_limit"], registers["rear_pulse_limit"]
            return _drive_at_angle(front), _drive_at_angle(rear)
        cycle = registers["cycle_time"]
        return registers["min_on_time"] / cycle, min(registers["max_on_time"] / cycle, 1)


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
