import math

from devices.own import OwnDevice
from devices.parsers import Real


class Heater(OwnDevice):
    def __init__(self, image, port):
        super().__init__(image, port)
        self.ambient = 20
        self.world.attributes(self, ambient=Real(-40, 60))

    def tick(self, elapsed_ms):
        final = self.ambient + 50 * self.values["heating"]
        left = math.exp(-elapsed_ms / 60_000)
        self.values["temperature"] = final + (self.values["temperature"] - final) * left
