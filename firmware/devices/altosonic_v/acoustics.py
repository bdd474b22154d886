"""The five ultrasonic paths: their readings, faults and diagnostics.

The manual gives no formulas, so the model is our own. docs/devices/altosonic-v.md describes it.
A relative flow is a flow divided by `max_flow`.
"""

import math

from compat import const
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from world import World
from world.parsers import Choice, Real

_PATH_COUNT = const(5)
_FAULTS = ("none", "overrange", "path", "sound", "communication")  # in the order of their flags
_PROFILE = (0.88, 1.05, 1.14, 1.05, 0.88)  # each path's velocity, over their mean
_SWIRL_SHARE = (1, 0.5, 0, -0.5, -1)  # what a swirl of 1 adds to each path, in % of the mean
_DEVIATION_PERCENT = (2.0, 1.2, 1.0, 1.2, 2.0)  # standard deviation, in %
_FULL_SCALE_VELOCITY = const(10)  # m/s, which gives the diameter
_STEEL_EXPANSION = 4.8e-5  # of a volume, for each °C
_HOLD_SECONDS = const(10)  # how long the corrections are held after a step of over 25 % in the flow
_MAX_PATHS_DOWN_FOR_WARNING = const(2)  # more are a flow error
_FULL_SCALE_FLOAT = const(800)  # what a path's float reads at 100 %
_MAX_GAIN_MA = const(20)  # of the automatic gain control (AGC)
_LOW_FLOW_CUT_OFF = 0.005  # of max_flow

# Status flags.
_FLOW_WARNING = const(1)
_FLOW_ERROR = const(2)
_CORRECTIONS_HELD = const(17)
_OVERRANGE = const(33)  # of path 1; each kind of fault has a flag for each path
_SAMPLING_HELD = const(53)
_PROFILE_OUT_OF_RANGE = const(60)

# Floats. A name in the plural is the first of a run of points.
_PATH_FLOWS = const(9)  # and then the paths' sound velocities; the integers have the same points
_CORRECTION_HOLD_TIME = const(19)
_REYNOLDS_NUMBER = const(20)  # and then swirl, viscosity, A, B, their offsets, Kr and Ks
_BODY_CORRECTION = const(31)  # Kb
_PATH_GAINS = const(33)
_PROFILE_HOLD_TIME = const(38)
_MEAN_PATH_FLOWS = const(39)
_DEVIATIONS = const(49)  # standard, peak of the correction, peak of the profile: six points each
_PATH_VELOCITIES = const(189)


def scaled(value: float, factor: float) -> int:
    """Scale a value for a 16-bit integer point, and clamp it to that range."""
    return round(max(-32768, min(value * factor, 32767)))


class Acoustics:
    def __init__(self, layout: Layout, world: World) -> None:
        self.sound_velocity = 1400.0
        self.swirl = 0.0
        self.paths_down = 0
        self.low_flow = self.profile_out_of_range = False
        self._layout = layout
        self._faults = ["none"] * _PATH_COUNT
        self.power_up()
        world.attributes(self, sound_velocity=Real(0, 3276.7), swirl=Real(-10, 10))
        names = [f"path{path + 1}_fault" for path in range(_PATH_COUNT)]
        world.family(names, self._fault, self._set_fault, Choice(*_FAULTS))

    def power_up(self) -> None:
        self._relative_flow = 0.0
        self._hold_cycles = 0

    def measure(
        self,
        flow: float,
        max_flow: float,
        viscosity: float,
        body_temperature: float,
        flags: set[int],
    ) -> None:
        """Write the paths' readings and diagnostics, and add their status flags to `flags`."""
        relative_flow = flow / max_flow
        is_step = abs(relative_flow - self._relative_flow) > 0.25
        if is_step and relative_flow and self._relative_flow:
            self._hold_cycles = cycles_in(_HOLD_SECONDS)
        self._relative_flow, self.low_flow = relative_flow, abs(relative_flow) < _LOW_FLOW_CUT_OFF

        floats, integers = self._layout.floats, self._layout.integers
        profile = [mean + 0.01 * self.swirl * share for mean, share in zip(_PROFILE, _SWIRL_SHARE)]
        no_signal = [fault in ("path", "communication") for fault in self._faults]
        path_flows = [0 if off else relative_flow * share for off, share in zip(no_signal, profile)]
        sound = [
            0 if off else self.sound_velocity * (1.05 if fault == "sound" else 1)
            for off, fault in zip(no_signal, self._faults)
        ]
        self._raise_flags(path_flows, flags)
        integers.fill(
            _PATH_FLOWS,
            [scaled(path, 32768 / 1.25) for path in path_flows]  # 32768 is 125 %
            + [scaled(velocity, 10) for velocity in sound],
        )
        floats.fill(_PATH_FLOWS, [_FULL_SCALE_FLOAT * path for path in path_flows] + sound)
        floats.fill(_MEAN_PATH_FLOWS, [_FULL_SCALE_FLOAT * path for path in path_flows])
        floats.fill(_PATH_VELOCITIES, [_FULL_SCALE_VELOCITY * path for path in path_flows])
        floats.fill(
            _PATH_GAINS,
            [_MAX_GAIN_MA if off else min(8 + viscosity / 200, _MAX_GAIN_MA) for off in no_signal],
        )
        deviations = [
            percent if path else 0 for path, percent in zip(path_flows, _DEVIATION_PERCENT)
        ]
        deviations.append(sum(deviations) / 15 * (1 + self.paths_down))
        floats.fill(
            _DEVIATIONS, [percent * factor for factor in (1, 0.3, 0.1) for percent in deviations]
        )

        diameter_m = math.sqrt(max_flow / 3600 / _FULL_SCALE_VELOCITY * 4 / math.pi)
        velocity = 0 if self.has_failed() else abs(relative_flow) * _FULL_SCALE_VELOCITY
        reynolds = velocity * diameter_m / max(viscosity, 0.01) * 1e6
        a, b = profile[0] / profile[2], profile[1] / profile[2]  # the profile figures A and B
        offsets = [a - _PROFILE[0] / _PROFILE[2], b - _PROFILE[1] / _PROFILE[2]]
        corrections = [1 - 0.02 / (1 + reynolds / 10_000), 1 - 0.001 * abs(self.swirl)]
        floats.fill(
            _REYNOLDS_NUMBER, [reynolds, self.swirl, viscosity, a, b] + offsets + corrections
        )
        floats[_BODY_CORRECTION] = 1 + _STEEL_EXPANSION * (body_temperature - 20)
        self._show_hold_times()

    def has_failed(self) -> bool:
        """Return whether every path has a fault, so that nothing is measured."""
        return "none" not in self._faults

    def cycles_to_event(self, max_cycles: int) -> int:
        return min(max_cycles, self._hold_cycles or max_cycles)

    def run(self, cycles: int) -> bool:
        """Count down the hold of the corrections, and return whether it has just ended."""
        if not self._hold_cycles:
            return False
        self._hold_cycles = max(0, self._hold_cycles - cycles)
        self._show_hold_times()
        return not self._hold_cycles

    def _fault(self, path: int) -> str:
        return self._faults[path]

    def _set_fault(self, path: int, fault: str) -> None:
        self._faults[path] = fault

    def _raise_flags(self, path_flows: list[float], flags: set[int]) -> None:
        self.paths_down = 0
        for path, fault in enumerate(self._faults):
            overrange, kind = abs(path_flows[path]) > 1.25, _FAULTS.index(fault)
            if overrange:
                flags.add(_OVERRANGE + path)
            if kind:
                flags.add(_OVERRANGE + _PATH_COUNT * (kind - 1) + path)
            self.paths_down += overrange or kind > 0
        self.profile_out_of_range = self.paths_down > 0 and abs(self._relative_flow) > 1
        if self.paths_down:
            flags.add(
                _FLOW_WARNING if self.paths_down <= _MAX_PATHS_DOWN_FOR_WARNING else _FLOW_ERROR
            )
        if self.paths_down or self.low_flow or self._hold_cycles:
            flags.add(_SAMPLING_HELD)
        if self._hold_cycles:
            flags.add(_CORRECTIONS_HELD)
        if self.profile_out_of_range:
            flags.add(_PROFILE_OUT_OF_RANGE)

    def _show_hold_times(self) -> None:
        self._layout.floats[_CORRECTION_HOLD_TIME] = hold_s = self._hold_cycles * CYCLE_MS / 1000
        self._layout.floats[_PROFILE_HOLD_TIME] = (
            _HOLD_SECONDS if self.paths_down or self.low_flow else hold_s
        )
