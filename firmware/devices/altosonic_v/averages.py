"""A batch's averages and alarm times: the 51 floats from 77 for batch 1, and from 128 for 2."""

from array import array

from compat import const
from devices.altosonic_v.layout import CYCLE_MS
from modbus.fields import Field

_LONGEST = 1500 * 86_400_000 // CYCLE_MS  # cycles; after 1500 days a batch takes no more
_ALARM_TIMES = const(25)


class Mean:
    """Of values that stay the same for stretches of time, weighted by flow.

    Only a finished stretch is added in, so that 32-bit floats do not drown a cycle's share. Until
    something has flowed, and where no flow is given, time is the weight.
    """

    def __init__(self, count: int) -> None:
        self._values = array("f", [0.0] * count)
        self._flow = 0.0
        self.restart()

    def restart(self) -> None:
        self._means = self._values
        self._volume = 0.0
        self._time = self.cycles = 0  # before this stretch, and in it

    def change(self, values: list[float], flow: float) -> None:
        new = array("f", values)
        if bytes(new) != bytes(self._values) or flow != self._flow:
            self._means = array("f", self.means())
            self._volume += self._flow * self.cycles
            self._time += self.cycles
            self._values, self._flow, self.cycles = new, flow, 0

    def means(self) -> list[float]:
        volume = self._flow * self.cycles
        if self._volume or volume:
            share = volume / (self._volume + volume)
        else:
            share = self.cycles / (self._time + self.cycles) if self._time else 1
        if share == 1:
            return list(self._values)
        return [mean + (value - mean) * share for mean, value in zip(self._means, self._values)]


class Averages:
    def __init__(self, floats: Field, first: int) -> None:
        self._floats, self._first = floats, first
        self._conditions, self._flows, self.proving = Mean(21), Mean(2), Mean(3)
        self._alarms: list[int] = []  # those that are on
        self.restart()

    def restart(self) -> None:
        for mean in (self._conditions, self._flows, self.proving):
            mean.restart()
        self._alarm_cycles = [0] * _ALARM_TIMES
        self._cycles = 0

    def change(
        self, conditions: list[float], flows: list[float], proving: list[float], alarms: list[bool]
    ) -> None:
        self._conditions.change(conditions, abs(flows[0]))
        self._flows.change(flows, 0)
        self.proving.change(proving, abs(flows[0]))
        self._alarms = [at for at, on in enumerate(alarms) if on]

    def run(self, cycles: int) -> None:
        cycles = min(cycles, _LONGEST - self._cycles)
        self._cycles += cycles
        for mean in (self._conditions, self._flows, self.proving):
            mean.cycles += cycles
        for at in self._alarms:
            self._alarm_cycles[at] += cycles

    def show(self) -> None:
        conditions, flows = self._conditions.means(), self._flows.means()
        points = conditions[:20] + [flows[0], conditions[20], flows[1]] + self.proving.means()
        points += [cycles and cycles * CYCLE_MS / 1000 for cycles in self._alarm_cycles]
        self._floats.fill(self._first, points)
