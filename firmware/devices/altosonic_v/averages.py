"""A batch's averages and alarm times, which fill 51 floats."""

from array import array

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import CYCLE_MS
from modbus.fields import Field

if TYPE_CHECKING:
    from devices.altosonic_v.flow import Flow

_MAX_CYCLES = 1500 * 86_400_000 // CYCLE_MS  # a batch stops accumulating after 1500 days
_ALARM_COUNT = const(25)

# The lists that `Flow.calculate` makes: their lengths, and the indexes that are used here.
_CONDITION_COUNT = const(21)
_PROVER_DENSITY = const(20)  # the last condition
_FLOW_COUNT = const(2)
_PROCESS_FLOW = const(0)
_PROVER_FLOW = const(1)
_PROVING_COUNT = const(3)


class Mean:
    """Flow-weighted means of values that are constant over intervals of time.

    An interval is added only when it ends. A 32-bit mean would round a short one's share away, so
    what is rounded off is carried to the next (Kahan summation), and the weights are integers.
    Until something has flowed, and where no flow is given, the means are weighted by time.
    """

    def __init__(self, count: int) -> None:
        self._values = self._means = self._carries = array("f", [0.0] * count)
        self._flow = 0
        self.restart()

    def restart(self) -> None:
        self._volume = 0
        self._past_cycles = self.cycles = 0  # before this interval, and in it

    def update(self, values: list[float], flow: int) -> None:
        """Start a new interval, if the values or the flow differ from the current ones."""
        new = array("f", values)
        if bytes(new) == bytes(self._values) and flow == self._flow:
            return
        share, means, carries = self._share(), self._means, self._carries
        if share == 1:
            self._means, self._carries = self._values, array("f", bytes(4 * len(new)))
        elif share:
            for index, value in enumerate(self._values):
                mean = means[index]
                if value != mean:
                    step = (value - mean) * share + carries[index]
                    means[index] = mean + step
                    carries[index] = step - (means[index] - mean)
        self._volume += self._flow * self.cycles
        self._past_cycles += self.cycles
        self._values, self._flow, self.cycles = new, flow, 0

    def means(self) -> list[float]:
        share = self._share()
        if share == 1:
            return list(self._values)
        return [mean + (value - mean) * share for mean, value in zip(self._means, self._values)]

    def _share(self) -> float:
        """Return the current interval's share of the whole weight."""
        volume = self._flow * self.cycles
        if self._volume or volume:
            return volume / (self._volume + volume)
        return self.cycles / (self._past_cycles + self.cycles) if self._past_cycles else 1


class Averages:
    def __init__(self, floats: Field, first_point: int) -> None:
        self._floats, self._first_point = floats, first_point
        self._conditions = Mean(_CONDITION_COUNT)
        self._flows = Mean(_FLOW_COUNT)
        self.proving = Mean(_PROVING_COUNT)
        self._active_alarms: list[int] = []  # indexes into `_alarm_cycles`
        self.restart()

    def restart(self) -> None:
        for mean in (self._conditions, self._flows, self.proving):
            mean.restart()
        self._alarm_cycles = [0] * _ALARM_COUNT
        self._cycles = 0

    def update(self, flow: "Flow", alarms: list[bool]) -> None:
        self._conditions.update(flow.conditions, abs(flow.rates[_PROCESS_FLOW]))
        self._flows.update(flow.flows, 0)
        self.proving.update(flow.proving, 0)
        self._active_alarms = [index for index, on in enumerate(alarms) if on]

    def run(self, cycles: int) -> None:
        cycles = min(cycles, _MAX_CYCLES - self._cycles)
        self._cycles += cycles
        for mean in (self._conditions, self._flows, self.proving):
            mean.cycles += cycles
        for index in self._active_alarms:
            self._alarm_cycles[index] += cycles

    def show(self) -> None:
        conditions, flows = self._conditions.means(), self._flows.means()
        points = conditions[:_PROVER_DENSITY]
        points += [flows[_PROCESS_FLOW], conditions[_PROVER_DENSITY], flows[_PROVER_FLOW]]
        # The K factor with which the external meter's total would agree with ours.
        installed, pulses, litres = self.proving.means()
        found = pulses / litres if litres > 0 else installed
        points += [installed, found, 100 * (found - installed) / installed]
        points += [cycles and cycles * CYCLE_MS / 1000 for cycles in self._alarm_cycles]
        self._floats.fill(self._first_point, points)
