"""Supply, load and temperature monitoring. A fault stays until it is gone and acknowledged."""

from compat import const
from devices.parsers import Real, flag
from devices.thyro_p.load import LIMITED, Load
from devices.thyro_p.registers import Registers
from devices.world import World

# The status word, table 8.2-4.
_SENSOR = const(1 << 2)
_PULSES_OFF = const(1 << 3)
_OVERHEAT = const(1 << 8)
_LOCKED = const(1 << 9)
_UNDERCURRENT = const(1 << 10)
_OVERCURRENT = const(1 << 11)
_UNDERVOLTAGE = const(1 << 12)
_OVERVOLTAGE = const(1 << 13)
_NO_SYNC = const(1 << 14)

_HOTTEST_C = const(85)
_RELAYS_AT_REST = const(0xE0)  # they are energised while all is well


class Monitor:
    def __init__(self, registers: Registers, load: Load, world: World, prefix: str) -> None:
        self.heatsink_c = 25.0
        self.sensor_fault = 0
        self._faults = 0
        self._registers, self._load = registers, load
        world.attributes(self, prefix, heatsink_c=Real(-100, 1000), sensor_fault=flag)

    def acknowledge(self) -> None:
        """What is still there comes back at the next `check`."""
        self._faults = 0

    def check(self, wants_power: bool) -> bool:
        """Returns whether the pulses are shut off."""
        registers, load = self._registers, self._load
        period = 1e6 / load.supply_hz if load.supply_hz and load.supply_volts else 0
        for fault, cause in (
            (_SENSOR, self.sensor_fault and registers["sensor_type"]),
            (_OVERHEAT, self.heatsink_c > _HOTTEST_C),
            (_UNDERVOLTAGE, load.supply_volts < registers["min_supply"]),
            (_OVERVOLTAGE, load.supply_volts > registers["max_supply"]),
            (_NO_SYNC, not registers["shortest_period"] <= period <= registers["longest_period"]),
        ):
            if cause:
                self._faults |= fault
        registers["supply_period"] = round(min(period, 0xFFFF))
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
        lights = (driving, limited, pulse_lock, fault, status & _OVERHEAT, fault, limited)
        bits = sum(1 << at for at, on in enumerate(lights) if on)
        self._registers["status"] = status
        self._registers["leds_and_relays"] = bits ^ _RELAYS_AT_REST

    def _shuts_down(self) -> bool:
        return bool(self._faults & (_OVERHEAT | _NO_SYNC | self._registers["shut_down_on_fault"]))

    def _check_load(self) -> None:
        """By the current at full conduction, so that the setpoint does not matter."""
        registers, load = self._registers, self._load
        if registers["load_limits_absolute"]:
            seen = load.supply_volts * load.conductance()
            least, most = registers["min_load_absolute"], registers["max_load_absolute"]
        else:
            seen = (
                100 * load.conductance() * registers["rated_voltage"] / registers["rated_current"]
            )
            least, most = registers["min_load_relative"], registers["max_load_relative"]
        if registers["watch_undercurrent"] and (seen < least or not seen):
            self._faults |= _UNDERCURRENT
        if registers["watch_overcurrent"] and 0 < most < seen:
            self._faults |= _OVERCURRENT
