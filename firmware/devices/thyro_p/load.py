"""The resistive load. Its *drive* is the share of full conduction's power that it gets."""

import math

from compat import const
from devices.parsers import Real, flag
from devices.thyro_p.registers import Registers
from devices.thyro_p.setpoints import Scale
from devices.world import World

_CYCLES = const(0)  # TAKT
_PHASE_ANGLE = const(1)  # VAR
_HALF_TURN = const(18000)

# Status bits.
_LIMITS = (("power", 1 << 4), ("current", 1 << 5), ("voltage", 1 << 6))
LIMITED = 1 << 7
_PEAK_CURRENT = const(1 << 15)


class Load:
    """Each controlled phase has the whole supply voltage across a load of its own."""

    def __init__(self, registers: Registers, world: World, prefix: str) -> None:
        self.load_ohms, self.load_open, self.load_c = 4.0, 0, 20.0
        self.supply_volts, self.supply_hz = 400.0, 50.0
        self.ceiling = 1.0  # the most drive that the limits allow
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
        """The drive that a settled controller has. It also sets `ceiling` and `limit_bits`."""
        registers = self._registers
        wanted = (
            self._drive_for(scale.quantity, scale.value(setpoint)) if scale.quantity else setpoint
        )
        for quantity, _ in _LIMITS:
            wanted = max(wanted, self._drive_for(quantity, registers["min_" + quantity]))
        least, most = self._reach()
        wanted = min(wanted, most)
        if registers["operating_mode"] == _PHASE_ANGLE:
            wanted = max(wanted, least)
        elif wanted < least:
            wanted = 0
        ceilings = [(self._ceiling_of(quantity), bit) for quantity, bit in _LIMITS]
        self.ceiling = min([most] + [ceiling for ceiling, _ in ceilings])
        self.limit_bits = 0
        for ceiling, bit in ceilings:
            if ceiling <= self.ceiling * 1.00001 and wanted > ceiling * 1.00001:
                self.limit_bits |= bit | LIMITED
        peak = registers["peak_current_factor"] / 10 * registers["max_current"]
        if wanted and registers["mosi_mode"] and self.supply_volts * self.conductance() > peak:
            self.limit_bits |= _PEAK_CURRENT
        return min(wanted, self.ceiling)

    def measure(self, drive: float) -> list[float]:
        """One phase's power, voltage, current, conductance, load temperature and supply."""
        volts = self.supply_volts * math.sqrt(drive)
        amps = volts * self.conductance()
        conductance = self.conductance() if amps else 0
        return [volts * amps, volts, amps, conductance, self.load_c, self.supply_volts]

    def firing(self, drive: float) -> tuple[int, int]:
        """The angle in 0.01 °el, and the on-time in the supply's periods."""
        registers = self._registers
        if not drive:
            return _HALF_TURN, 0
        if registers["operating_mode"] == _PHASE_ANGLE:
            return _angle_for(drive), 0
        periods = round(drive * registers["cycle_time"] * 0.02 * self.supply_hz)
        angle = registers["first_half_wave"] if registers["operating_mode"] == _CYCLES else 0
        return angle, min(max(periods, 1), 0xFFFF)

    def _drive_for(self, quantity: str, value: float) -> float:
        """A quantity that cannot rise, as with an open load, drives the controller fully on."""
        full = self._at_full_drive(quantity)
        if not full:
            return float(value > 0)
        share = min(value / full, 1)
        return share if quantity == "power" else share * share

    def _ceiling_of(self, quantity: str) -> float:
        if not self._at_full_drive(quantity):
            return 1
        return self._drive_for(quantity, self._registers["max_" + quantity])

    def _at_full_drive(self, quantity: str) -> float:
        if quantity == "power":
            return self.full_power()
        return self.supply_volts * (self.conductance() if quantity == "current" else 1)

    def _reach(self) -> tuple[float, float]:
        """The least and the most drive that the pulse limits, or the on-times, allow."""
        registers = self._registers
        if registers["operating_mode"] == _PHASE_ANGLE:
            front, rear = registers["front_pulse_limit"], registers["rear_pulse_limit"]
            return _drive_at(front), _drive_at(rear)
        cycle = registers["cycle_time"]
        return registers["min_on_time"] / cycle, min(registers["max_on_time"] / cycle, 1)


def _drive_at(angle: int) -> float:
    if angle == _HALF_TURN:
        return 0
    share = angle / _HALF_TURN
    return max(0, 1 - share + math.sin(2 * math.pi * share) / (2 * math.pi))


def _angle_for(drive: float) -> int:
    low, high = 0, _HALF_TURN if drive < 1 else 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _drive_at(middle) >= drive else (low, middle)
    return low
