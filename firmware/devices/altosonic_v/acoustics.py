"""The five paths. The manual gives no formulas, so this is a model of our own: see the docs."""

import math

from compat import const
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from devices.parsers import Choice, Real
from devices.world import World

_FAULTS = ("none", "overrange", "path", "sound", "communication")
_PROFILE = (0.88, 1.05, 1.14, 1.05, 0.88)  # each path's velocity, over their mean
_SWIRL_SHARE = (1, 0.5, 0, -0.5, -1)
_SCATTER = (2.0, 1.2, 1.0, 1.2, 2.0)  # standard deviation, in %
_FULL_SCALE_VELOCITY = const(10)  # m/s, which gives the bore
_STEEL_EXPANSION = 4.8e-5  # of a volume, for each °C
_HOLD_SECONDS = const(10)
_LOW_FLOW_CUT_OFF = 0.005  # of max_flow

_FLOW_WARNING = const(1)
_FLOW_ERROR = const(2)
_CORRECTIONS_HELD = const(17)
_OVERRANGE = const(33)  # five for each kind of fault
_SAMPLING_HELD = const(53)
_PROFILE_OUT_OF_RANGE = const(60)


def scaled(value: float, factor: float) -> int:
    return round(max(-32768, min(value * factor, 32767)))


class Acoustics:
    def __init__(self, layout: Layout, world: World) -> None:
        self.sound_velocity = 1400.0
        self.swirl = 0.0
        self.paths_down = 0
        self.low_flow = self.profile_out_of_range = False
        self._layout = layout
        self._faults = ["none"] * len(_PROFILE)
        self.power_up()
        world.attributes(self, sound_velocity=Real(0, 3276.7), swirl=Real(-10, 10))
        fault = Choice(*_FAULTS)
        for path in range(len(_PROFILE)):
            name = f"path{path + 1}_fault"
            world.value(name, self._fault, self._set_fault, fault, which=path)

    def power_up(self) -> None:
        self._load = 0.0
        self._hold_cycles = 0

    def measure(
        self,
        flow: float,
        max_flow: float,
        viscosity: float,
        body_temperature: float,
        flags: set[int],
    ) -> None:
        load = flow / max_flow
        if load and self._load and abs(load - self._load) > 0.25:
            self._hold_cycles = cycles_in(_HOLD_SECONDS)
        self._load, self.low_flow = load, abs(load) < _LOW_FLOW_CUT_OFF

        floats, integers = self._layout.floats, self._layout.integers
        shape = [mean + 0.01 * self.swirl * share for mean, share in zip(_PROFILE, _SWIRL_SHARE)]
        silent = [fault in ("path", "communication") for fault in self._faults]
        loads = [0 if off else load * share for off, share in zip(silent, shape)]
        sound = [
            0 if off else self.sound_velocity * (1.05 if fault == "sound" else 1)
            for off, fault in zip(silent, self._faults)
        ]
        self._raise_flags(loads, flags)
        integers.fill(
            9, [scaled(path, 32768 / 1.25) for path in loads] + [scaled(s, 10) for s in sound]
        )
        floats.fill(9, [800 * path for path in loads] + sound)
        floats.fill(39, [800 * path for path in loads])
        floats.fill(189, [_FULL_SCALE_VELOCITY * path for path in loads])
        floats.fill(33, [20 if off else min(8 + viscosity / 200, 20) for off in silent])
        scatter = [percent if path else 0 for path, percent in zip(loads, _SCATTER)]
        scatter.append(sum(scatter) / 15 * (1 + self.paths_down))
        floats.fill(49, [percent * times for times in (1, 0.3, 0.1) for percent in scatter])

        bore = math.sqrt(max_flow / 3600 / _FULL_SCALE_VELOCITY * 4 / math.pi)
        reynolds = abs(load) * _FULL_SCALE_VELOCITY * bore / max(viscosity, 0.01) * 1e6
        a, b = shape[0] / shape[2], shape[1] / shape[2]
        offsets = [a - _PROFILE[0] / _PROFILE[2], b - _PROFILE[1] / _PROFILE[2]]
        corrections = [1 - 0.02 / (1 + reynolds / 10_000), 1 - 0.001 * abs(self.swirl)]
        floats.fill(20, [reynolds, self.swirl, viscosity, a, b] + offsets + corrections)
        floats[31] = 1 + _STEEL_EXPANSION * (body_temperature - 20)
        self._show_holds()

    def cycles_left(self, most: int) -> int:
        return min(most, self._hold_cycles or most)

    def run(self, cycles: int) -> bool:
        """Returns whether a hold has ended."""
        if not self._hold_cycles:
            return False
        self._hold_cycles = max(0, self._hold_cycles - cycles)
        self._show_holds()
        return not self._hold_cycles

    def _fault(self, path: int) -> str:
        return self._faults[path]

    def _set_fault(self, path: int, fault: str) -> None:
        self._faults[path] = fault

    def _raise_flags(self, loads: list[float], flags: set[int]) -> None:
        self.paths_down = 0
        for path, fault in enumerate(self._faults):
            overrange, kind = abs(loads[path]) > 1.25, _FAULTS.index(fault)
            if overrange:
                flags.add(_OVERRANGE + path)
            if kind:
                flags.add(_OVERRANGE + 5 * (kind - 1) + path)
            self.paths_down += overrange or kind > 0
        self.profile_out_of_range = self.paths_down > 0 and abs(self._load) > 1
        if self.paths_down:
            flags.add(_FLOW_WARNING if self.paths_down <= 2 else _FLOW_ERROR)
        if self.paths_down or self.low_flow or self._hold_cycles:
            flags.add(_SAMPLING_HELD)
        if self._hold_cycles:
            flags.add(_CORRECTIONS_HELD)
        if self.profile_out_of_range:
            flags.add(_PROFILE_OUT_OF_RANGE)

    def _show_holds(self) -> None:
        self._layout.floats[19] = seconds = self._hold_cycles * CYCLE_MS / 1000
        self._layout.floats[38] = _HOLD_SECONDS if self.paths_down or self.low_flow else seconds
