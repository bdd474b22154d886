"""The feeder above the platform, and the material that is still in the air when it closes."""

from compat import const
from devices.eilersen_5024g.scale import UNIT, Scale

_FALL_MS = const(500)


class Feeder:
    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self.coarse_rate = 10 * UNIT // 1000  # mass in a millisecond
        self.fine_rate = UNIT // 1000
        self.afterflow = 0
        self.falling = 0
        self._fall_rate = 0

    def pour(self, rate: int, wanted: int, most_ms: int) -> int:
        """Add up to the `wanted` mass. Returns how many milliseconds that took."""
        if rate * most_ms < wanted:
            self._scale.load += rate * most_ms
            return most_ms
        self._scale.load += wanted
        return (wanted + rate - 1) // rate

    def close(self) -> None:
        self.falling = self.afterflow
        self._fall_rate = (self.afterflow + _FALL_MS - 1) // _FALL_MS

    def fall(self, elapsed_ms: int) -> None:
        landed = min(self.falling, self._fall_rate * elapsed_ms)
        self._scale.load += landed
        self.falling -= landed

    def land(self) -> None:
        self.fall(_FALL_MS)
