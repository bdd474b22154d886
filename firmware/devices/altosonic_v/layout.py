"""The seven fields of chapter 8, and the settings that say how a host reaches them."""

from devices.parsers import Whole, flag
from devices.world import World
from modbus.fields import BIT, Field, Fields
from modbus.image import Image

CYCLE_MS = 35


class Layout(Fields):
    def __init__(self, image: Image) -> None:
        # In the order of the image, which is that of their default addresses.
        self.status = Field(image, 0, 128, BIT, 1000)
        self.commands = Field(image, 128, 320, BIT, 2000)
        self.integers = Field(image, 448, 40, ">h", 3000)
        self.longs = Field(image, 488, 33, ">i", 5000)
        self.doubles = Field(image, 521, 33, ">d", 6000)
        self.floats = Field(image, 554, 220, ">f", 7000)
        self.parameters = Field(image, 774, 105, ">f", 7500)
        bits = [self.status, self.commands]
        numbers = [self.integers, self.longs, self.floats, self.doubles, self.parameters]
        super().__init__(image, bits + numbers)  # in the order of DATAFIELD 1 to 7

    def declare(self, world: World) -> None:
        fields = self.fields
        world.value(
            "modicon",
            lambda: int(self.counts_registers),
            lambda on: setattr(self, "counts_registers", bool(on)),
            flag,
        )
        world.value("reversed", lambda: int(all(f.swapped for f in fields)), self._reverse, flag)
        for name, attribute, parse in (
            ("start", "start", Whole(0, 65535)),
            ("reversed", "swapped", flag),
        ):
            world.value(
                "datafield_" + name,
                lambda index, key=attribute: int(getattr(fields[index], key)),
                lambda index, new, key=attribute: setattr(fields[index], key, new),
                parse,
                len(fields),
            )

    def _reverse(self, on: int) -> None:
        for field in self.fields:
            field.swapped = bool(on)


def cycles_in(seconds: int) -> int:
    return (1000 * seconds + CYCLE_MS - 1) // CYCLE_MS
