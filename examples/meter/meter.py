"""The behaviour of meter.csv: a resistive load behind a relay. It runs on MicroPython."""

from compat import TYPE_CHECKING
from devices.own import OwnDevice
from world.parsers import Real

if TYPE_CHECKING:
    from modbus.image import Image
    from ports.interface import Port

WATT_HOUR = 3_600_000  # in watts times milliseconds


class Meter(OwnDevice):
    def __init__(self, image: "Image", port: "Port") -> None:
        super().__init__(image, port)
        self.load = 100.0  # ohms
        self._watts = self._uncounted = 0
        self.world.attributes(self, load=Real(0.1, 1e9))
        self.world.on_change(self._measure)  # a test may have set the load
        for name in ("relay", "voltage", "current_limit"):
            image.watch(name, self._measure)

    def power_up(self) -> None:
        super().power_up()
        self._measure()

    def tick(self, elapsed_ms: int) -> None:
        # In integers: a board's floats would lose a tick's share of a large total.
        self._uncounted += self._watts * elapsed_ms
        if self._uncounted >= WATT_HOUR:
            self.values["energy"] += self._uncounted // WATT_HOUR
            self._uncounted %= WATT_HOUR

    def _measure(self, _: int = 0) -> None:
        values = self.values
        current = 0
        if values["relay"]:
            current = values["voltage"] / self.load
            values["overload"] = current > values["current_limit"]
            if values["overload"]:
                values["relay"] = current = 0
        values["current"] = current
        values["power"] = values["voltage"] * current
        self._watts = round(values["power"])
