"""The feeder above the platform, and its afterflow: what is still in the air when it closes."""

from compat import const
from devices.eilersen_5024g.scale import UNIT, Scale

_AFTERFLOW_MS = const(500)  # how long the afterflow takes to land


class Feeder:
    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self.coarse_rate = 10 * UNIT // 1000  # mass in a millisecond
        self.fine_rate = UNIT // 1000
        self.afterflow = 0
        self.in_flight = 0  # the mass of the afterflow that has not landed yet
        self._afterflow_rate = 0

    def feed(self, rate: int, mass: int, max_ms: int) -> int:
        """Add `mass` to the load, or as much as `max_ms` allows. Return the ms that it took."""
        if rate * max_ms < mass:
            self._scale.load += rate * max_ms
            return max_ms
        self._scale.load += mass
        return (mass + rate - 1) // rate

    def close(self) -> None:
        self.in_flight = self.afterflow
        self._afterflow_rate = (self.afterflow + _AFTERFLOW_MS - 1) // _AFTERFLOW_MS

    def run_afterflow(self, elapsed_ms: int) -> None:
        landed = min(self.in_flight, self._afterflow_rate * elapsed_ms)
        self._scale.load += landed
        self.in_flight -= landed

    def finish_afterflow(self) -> None:
        self.run_afterflow(_AFTERFLOW_MS)
