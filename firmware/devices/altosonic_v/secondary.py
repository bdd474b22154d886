"""The ten secondary inputs: from the world or from Modbus, with their alarms and overrides."""

from compat import TYPE_CHECKING, const
from devices.altosonic_v import correction
from devices.altosonic_v.layout import Layout, cycles_in
from devices.parsers import Choice, Real, Whole, flag
from devices.world import World

if TYPE_CHECKING:
    from typing import Any

    from devices.altosonic_v.windows import Windows

# In the order that the manual always lists them in: the name, the input that it follows until
# it is set, its alarm flag, and the limits of that alarm.
_INPUTS = (
    ("body_temperature", 1, 22, -50, 150),
    ("temperature", 1, 19, -50, 150),
    ("prover_temperature", 1, 57, -50, 150),
    ("densitometer_temperature", 1, 55, -50, 150),
    ("pressure", 4, 20, -1, 150),
    ("prover_pressure", 4, 58, -1, 150),
    ("densitometer_pressure", 4, 56, -1, 150),
    ("density", 7, 21, 500, 2000),
    ("standard_density", 8, 61, 500, 2000),
    ("viscosity", 9, 54, 0.1, 1500),
)
_DENSITOMETER_TEMPERATURE = const(3)
_DENSITOMETER_PRESSURE = const(6)
_DENSITY = const(7)
_DENSITOMETERS = ("input", "solartron1", "solartron2", "sarasota1", "sarasota2", "frequency")
_CALIBRATIONS = (None, (32, 9), (42, 9), (52, 7), (60, 7), None)  # first parameter, and how many
_MOST = 100_000

# The first of ten points each.
_SERVICE_ALARMS = const(62)
_OVERRIDE_POSSIBLE = const(72)
_AUTO_OVERRIDDEN = const(82)
_OVERRIDE_COMMANDS = const(246)
_SERVICE_VALUES = const(179)
MODBUS_VALUES = 67
_OVERRIDE_VALUES = const(79)
_SWITCH_ALARM = const(59)


class SecondaryInputs:
    def __init__(self, layout: Layout, windows: "Windows", world: World) -> None:
        self.input_timeout = 10  # seconds
        self.overrides = 1
        self.auto_override = self.densitometer_fault = 0
        self.densitometer = "input"
        self.densitometer_period = 1400.0
        self._values = [0.0] * len(_INPUTS)
        self.alarms = [False] * len(_INPUTS)
        self.overridden = [False] * len(_INPUTS)
        self._layout, self._windows = layout, windows
        self._world: list[Any] = [None, 15.0, None, None, 0.0, None, None, 842.75, 842.75, 10.0]
        self._sources = ["world"] * len(_INPUTS)
        self._ages: dict[int, int] = {}  # of the inputs from Modbus, in cycles

        number, source = Real(-_MOST, _MOST), Choice("world", "modbus", "override")
        for index, (name, _, _, _, _) in enumerate(_INPUTS):
            world.value(name, self._in_world, self._set_in_world, number, which=index)
            world.value(name + "_source", self._source, self._choose, source, which=index)
        world.attributes(
            self,
            input_timeout=Whole(0, 86_400),
            overrides=flag,
            auto_override=flag,
            densitometer=Choice(*_DENSITOMETERS),
            densitometer_period=Real(0, _MOST),
            densitometer_fault=flag,
        )

    def read(self, flags: set[int]) -> list[float]:
        """Returns the values to calculate with."""
        layout, readings = self._layout, []
        for index, (_, _, alarm_flag, low, high) in enumerate(_INPUTS):
            reading = self._reading(index)
            readings.append(reading)
            faulty = not low <= reading <= high or self._is_stale(index)
            automatic = bool(faulty and self.auto_override)
            by_hand = self.overrides and layout.commands[_OVERRIDE_COMMANDS + index]
            by_hand = bool(by_hand or self._sources[index] == "override")
            self.overridden[index] = by_hand or automatic
            self.alarms[index] = faulty and not by_hand
            override = self._windows.saved(_OVERRIDE_VALUES + index)
            self._values[index] = override if self.overridden[index] else reading
            for number, cause in (
                (alarm_flag, self.alarms[index]),
                (_SERVICE_ALARMS + index, faulty),
                (_OVERRIDE_POSSIBLE + index, self.overrides),
                (_AUTO_OVERRIDDEN + index, automatic and not by_hand),
            ):
                if cause:
                    flags.add(number)
        if self.densitometer_fault:
            flags.add(_SWITCH_ALARM)
        layout.floats.fill(_SERVICE_VALUES, readings)
        layout.integers[19] = _DENSITOMETERS.index(self.densitometer)
        return self._values

    def written(self, index: int) -> bool:
        """A host has sent this input's value. Returns whether that changes anything."""
        if index not in self._ages:
            return False
        was_stale, self._ages[index] = self._is_stale(index), 0
        return was_stale or self._reading(index) != self._layout.floats[_SERVICE_VALUES + index]

    def power_up(self) -> None:
        self._ages = dict.fromkeys(self._ages, 0)

    def cycles_left(self, most: int) -> int:
        """Until the next input times out, if that is within `most`."""
        timeout = cycles_in(self.input_timeout)
        return min([most] + [timeout - age for age in self._ages.values() if age < timeout])

    def run(self, cycles: int) -> bool:
        """Returns whether an input has timed out."""
        timeout, timed_out = cycles_in(self.input_timeout), False
        for index, age in self._ages.items():
            if age < timeout:
                self._ages[index] = age + cycles
                timed_out = timed_out or age + cycles >= timeout
        return timed_out

    def _is_stale(self, index: int) -> bool:
        return index in self._ages and 0 < cycles_in(self.input_timeout) <= self._ages[index]

    def _reading(self, index: int) -> float:
        if index in self._ages:
            return float(self._layout.parameters[MODBUS_VALUES + index])
        kind = _DENSITOMETERS.index(self.densitometer)
        calibration = _CALIBRATIONS[kind] if index == _DENSITY else None
        if not calibration:
            return self._in_world(index)
        first, count = calibration
        formula = correction.solartron if kind <= 2 else correction.sarasota
        density = formula(
            [self._windows.saved(first + at) for at in range(count)],
            self.densitometer_period,
            self._values[_DENSITOMETER_TEMPERATURE],
            self._values[_DENSITOMETER_PRESSURE],
        )
        return density if -_MOST <= density <= _MOST else 0

    def _in_world(self, index: int) -> float:
        value = self._world[index]
        return float(self._world[_INPUTS[index][1]] if value is None else value)

    def _set_in_world(self, index: int, value: float) -> None:
        self._world[index] = value

    def _source(self, index: int) -> str:
        return self._sources[index]

    def _choose(self, index: int, source: str) -> None:
        self._sources[index] = source
        self._ages.pop(index, None)
        if source == "modbus":
            self._ages[index] = 0
