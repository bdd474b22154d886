"""The ten secondary inputs: from the world or from Modbus, with their alarms and overrides."""

from compat import TYPE_CHECKING, const
from devices.altosonic_v import correction
from devices.altosonic_v.layout import Layout, cycles_in
from world import World
from world.parsers import Choice, Real, Whole, flag

if TYPE_CHECKING:
    from typing import Any

    from devices.altosonic_v.flow import Flow
    from devices.altosonic_v.windows import Windows

# Indexes of inputs.
_TEMPERATURE = const(1)
_DENSITOMETER_TEMPERATURE = const(3)
_PRESSURE = const(4)
_DENSITOMETER_PRESSURE = const(6)
_DENSITY = const(7)
_STANDARD_DENSITY = const(8)
_VISCOSITY = const(9)

# The inputs, in the order that the manual always lists them in. A row has the name, the input
# that it follows until it is set, its alarm flag, and the low and high limits of that alarm.
_INPUTS = (
    ("body_temperature", _TEMPERATURE, 22, -50, 150),
    ("temperature", _TEMPERATURE, 19, -50, 150),
    ("prover_temperature", _TEMPERATURE, 57, -50, 150),
    ("densitometer_temperature", _TEMPERATURE, 55, -50, 150),
    ("pressure", _PRESSURE, 20, -1, 150),
    ("prover_pressure", _PRESSURE, 58, -1, 150),
    ("densitometer_pressure", _PRESSURE, 56, -1, 150),
    ("density", _DENSITY, 21, 500, 2000),
    ("standard_density", _STANDARD_DENSITY, 61, 500, 2000),
    ("viscosity", _VISCOSITY, 54, 0.1, 1500),
)
_DENSITOMETERS = ("input", "solartron1", "solartron2", "sarasota1", "sarasota2", "frequency")
_CALIBRATIONS = (None, (32, 9), (42, 9), (52, 7), (60, 7), None)  # first parameter, and how many
_LAST_SOLARTRON = const(2)  # in `_DENSITOMETERS`
_MAX_VALUE = const(100_000)

# The first of ten points each, one for each input.
_SERVICE_ALARMS = const(62)  # status flags
_OVERRIDE_POSSIBLE = const(72)
_AUTO_OVERRIDDEN = const(82)
_OVERRIDE_COMMANDS = const(246)
_SERVICE_VALUES = const(179)  # floats: the readings, before any override
MODBUS_VALUES = 67  # parameters
_OVERRIDE_VALUES = const(79)

_SWITCH_ALARM = const(59)  # a status flag, of the densitometer's switch
_DENSITOMETER_TYPE = const(19)  # an integer


class SecondaryInputs:
    def __init__(self, layout: Layout, windows: "Windows", flow: "Flow", world: World) -> None:
        self.input_timeout = 10  # seconds
        self.overrides = 1
        self.auto_override = self.densitometer_fault = 0
        self.densitometer = "input"
        self.densitometer_period = 1400.0  # µs
        self._values = [0.0] * len(_INPUTS)
        self.alarms = [False] * len(_INPUTS)
        self.overridden = [False] * len(_INPUTS)
        self._layout, self._windows, self._flow = layout, windows, flow
        # None until it is set, for an input that follows another. The density follows the fluid.
        self._world: list[Any] = [None, 15.0, None, None, 0.0, None, None, None, 842.75, 10.0]
        self._sources = ["world"] * len(_INPUTS)
        self._age_cycles: dict[int, int] = {}  # since each input from Modbus was written

        number, source = Real(-_MAX_VALUE, _MAX_VALUE), Choice("world", "modbus", "override")
        names = [name for name, _, _, _, _ in _INPUTS]
        world.family(names, self._world_value, self._set_world_value, number)
        world.family([name + "_source" for name in names], self._source, self._set_source, source)
        world.attributes(
            self,
            input_timeout=Whole(0, 86_400),
            overrides=flag,
            auto_override=flag,
            densitometer=Choice(*_DENSITOMETERS),
            densitometer_period=Real(0, _MAX_VALUE),
            densitometer_fault=flag,
        )

    def read(self, flags: set[int]) -> list[float]:
        """Return the inputs' values after overrides, and add their status flags to `flags`."""
        layout, readings = self._layout, []
        for index, (_, _, alarm_flag, low, high) in enumerate(_INPUTS):
            reading = self._reading(index)
            readings.append(reading)
            faulty = not low <= reading <= high or self._has_timed_out(index)
            automatic = bool(faulty and self.auto_override)
            manual = self.overrides and layout.commands[_OVERRIDE_COMMANDS + index]
            manual = bool(manual or self._sources[index] == "override")
            self.overridden[index] = manual or automatic
            self.alarms[index] = faulty and not manual
            override = self._windows.saved(_OVERRIDE_VALUES + index)
            self._values[index] = override if self.overridden[index] else reading
            for status_flag, cause in (
                (alarm_flag, self.alarms[index]),
                (_SERVICE_ALARMS + index, faulty),
                (_OVERRIDE_POSSIBLE + index, self.overrides),
                (_AUTO_OVERRIDDEN + index, automatic and not manual),
            ):
                if cause:
                    flags.add(status_flag)
        if self.densitometer_fault:
            flags.add(_SWITCH_ALARM)
        layout.floats.fill(_SERVICE_VALUES, readings)
        layout.integers[_DENSITOMETER_TYPE] = _DENSITOMETERS.index(self.densitometer)
        return self._values

    def value_written(self, index: int) -> bool:
        """Restart an input's timeout after a host's write. Return whether anything has changed."""
        if index not in self._age_cycles:
            return False
        had_timed_out, self._age_cycles[index] = self._has_timed_out(index), 0
        return had_timed_out or self._reading(index) != self._layout.floats[_SERVICE_VALUES + index]

    def power_up(self) -> None:
        self._age_cycles = dict.fromkeys(self._age_cycles, 0)

    def cycles_to_event(self, max_cycles: int) -> int:
        """Return the cycles until the next input times out, up to `max_cycles`."""
        timeout_cycles = cycles_in(self.input_timeout)
        return min(
            [max_cycles]
            + [timeout_cycles - age for age in self._age_cycles.values() if age < timeout_cycles]
        )

    def run(self, cycles: int) -> bool:
        """Age the inputs from Modbus, and return whether one has just timed out."""
        timeout_cycles, timed_out = cycles_in(self.input_timeout), False
        for index, age in self._age_cycles.items():
            if age < timeout_cycles:
                self._age_cycles[index] = age + cycles
                timed_out = timed_out or age + cycles >= timeout_cycles
        return timed_out

    def _has_timed_out(self, index: int) -> bool:
        return (
            index in self._age_cycles
            and 0 < cycles_in(self.input_timeout) <= self._age_cycles[index]
        )

    def _reading(self, index: int) -> float:
        if index in self._age_cycles:
            return float(self._layout.parameters[MODBUS_VALUES + index])
        kind = _DENSITOMETERS.index(self.densitometer)
        calibration = _CALIBRATIONS[kind] if index == _DENSITY else None
        if not calibration:
            return self._world_value(index)
        first, count = calibration
        formula = correction.solartron if kind <= _LAST_SOLARTRON else correction.sarasota
        density = formula(
            [self._windows.saved(first + offset) for offset in range(count)],
            self.densitometer_period,
            self._values[_DENSITOMETER_TEMPERATURE],
            self._values[_DENSITOMETER_PRESSURE],
        )
        return density if -_MAX_VALUE <= density <= _MAX_VALUE else 0

    def _world_value(self, index: int) -> float:
        value = self._world[index]
        if value is None and index == _DENSITY:
            return self._flow.density_at(
                self._world[_STANDARD_DENSITY],
                self._world_value(_DENSITOMETER_TEMPERATURE),
                self._world_value(_DENSITOMETER_PRESSURE),
            )
        _, follows, _, _, _ = _INPUTS[index]
        return float(self._world[follows] if value is None else value)

    def _set_world_value(self, index: int, value: float) -> None:
        self._world[index] = value

    def _source(self, index: int) -> str:
        return self._sources[index]

    def _set_source(self, index: int, source: str) -> None:
        self._sources[index] = source
        self._age_cycles.pop(index, None)
        if source == "modbus":
            self._age_cycles[index] = 0
