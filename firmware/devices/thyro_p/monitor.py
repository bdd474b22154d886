"""Supply, load and temperature monitoring. A fault stays until it is gone and acknowledged."""

from compat import const
from devices.thyro_p.load import LIMITED, Load
from devices.thyro_p.registers import Registers
from world import World
from world.parsers import Real, flag

# The status word, table 8.2-4.
_SENSOR_FAULT = const(1 << 2)
_PULSES_OFF = const(1 << 3)
_OVERHEAT = const(1 << 8)
_LOCKED = const(1 << 9)
_UNDERCURRENT = const(1 << 10)
_OVERCURRENT = const(1 << 11)
_UNDERVOLTAGE = const(1 << 12)
_OVERVOLTAGE = const(1 << 13)
_NO_SYNC = const(1 << 14)

_MAX_HEATSINK_C = const(85)
_TIME_UNIT_MS = const(20)  # of the temperature fault time


class Monitor:
    def __init__(self, registers: Registers, load: Load, world: World, prefix: str) -> None:
        self.heatsink_c = 25.0
        self.sensor_fault = 0
        self.fault_in_ms = -1  # until a sensor fault counts; -1 while there is none
        self._faults = 0
        self._registers, self._load = registers, load
        world.attributes(self, prefix, heatsink_c=Real(-100, 1000), sensor_fault=flag)

    def acknowledge(self) -> None:
        """Clear the faults. The next `check` sets those whose cause is still there."""
        self._faults = 0

    def check(self, wants_power: bool) -> bool:
        """Latch the faults that are present, and return whether they shut the pulses off."""
        registers, load = self._registers, self._load
        period_us = 1e6 / load.supply_hz if load.supply_hz and load.supply_volts else 0
        if not (self.sensor_fault and registers["sensor_type"]):
            self.fault_in_ms = -1
        elif self.fault_in_ms < 0:
            self.fault_in_ms = _TIME_UNIT_MS * registers["temperature_fault_time"]
        is_in_sync = registers["shortest_period"] <= period_us <= registers["longest_period"]
        for fault, cause in (
            (_SENSOR_FAULT, not self.fault_in_ms),
            (_OVERHEAT, self.heatsink_c > _MAX_HEATSINK_C),
            (_UNDERVOLTAGE, load.supply_volts < registers["min_supply"]),
            (_OVERVOLTAGE, load.supply_volts > registers["max_supply"]),
            (_NO_SYNC, not is_in_sync),
        ):
            if cause:
                self._faults |= fault
        registers["supply_period"] = round(min(period_us, 0xFFFF))
        registers["temperature"] = self.heatsink_c
        if wants_power and not self._shuts_down():
            self._check_load()
        return self._shuts_down()

    def show(self, locked: bool, external_fault: bool, driving: bool, limit_bits: int) -> None:
        status = self._faults | limit_bits
        status |= (_LOCKED if locked else 0) | (_PULSES_OFF if self._shuts_down() else 0)
        limited, pulse_lock = status & LIMITED, status & (_LOCKED | _PULSES_OFF)
        fault = self._faults or external_fault
        # Table 8.2-2: the five LEDs, then the relays K1 and K2.
        outputs = (driving, limited, pulse_lock, fault, status & _OVERHEAT, fault, limited)
        bits = sum(1 << bit for bit, on in enumerate(outputs) if on)
        self._registers["status"] = status
        self._registers["leds_and_relays"] = bits ^ self._registers["output_inversion"]

    def _shuts_down(self) -> bool:
        return bool(self._faults & (_OVERHEAT | _NO_SYNC | self._registers["shut_down_on_fault"]))

    def _check_load(self) -> None:
        """Check for undercurrent and overcurrent at full conduction, whatever the setpoint.

        Absolute limits are in A, and relative ones in % of the rated load. L1 is always checked.
        """
        registers, load = self._registers, self._load
        if registers["load_limits_absolute"]:
            per_siemens = load.supply_volts
            low, high = registers["min_load_absolute"], registers["max_load_absolute"]
        else:
            per_siemens = 100 * registers["rated_voltage"] / registers["rated_current"]
            low, high = registers["min_load_relative"], registers["max_load_relative"]
        watched_phases = (1, registers["watch_l2"], registers["watch_l3"])
        for siemens, watched in zip(load.siemens, watched_phases):
            current = per_siemens * siemens
            if watched and registers["watch_undercurrent"] and (current < low or not current):
                self._faults |= _UNDERCURRENT
            if watched and registers["watch_overcurrent"] and 0 < high < current:
                self._faults |= _OVERCURRENT
