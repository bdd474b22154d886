"""The seven fields of chapter 8, and the settings that say how a host reaches them."""

from array import array

from compat import TYPE_CHECKING
from modbus.fields import BIT, Field, Fields
from modbus.image import Image
from world import World
from world.parsers import Whole, flag

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

CYCLE_MS = 35


class Layout(Fields):
    def __init__(self, image: Image) -> None:
        # In the order of the image, which is that of their default addresses. Each has its first
        # index in the image, its number of points, its type and its default start address.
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

    def limits(self, parameter: int) -> "array[float]":
        """Return a parameter's minimum and maximum, rounded to 32-bit floats.

        Its values are rounded so too. Without that, 0.0001 would be under a limit of 0.0001.
        """
        limits = self.image.map.limits(self.parameters.first + parameter - 1)
        return array("f", limits or (-3.4e38, 3.4e38))

    def store(self, field: Field, offset: int, data: bytearray, swap: bool) -> None:
        """Store data in a writable field. Drop it for a read-only one, even from a poll block."""
        if field in (self.commands, self.parameters):
            super().store(field, offset, data, swap)

    def declare(self, world: World, on_change: "Callable[[], None]") -> None:
        """Declare the settings for addresses and word order. A change of one calls `on_change`."""
        fields = self.fields

        def change(owners: "Iterable[object]", attribute: str, value: int) -> None:
            for owner in owners:
                setattr(owner, attribute, value)
            self.update_blocks()
            on_change()

        world.value(
            "modicon",
            lambda: int(self.counts_registers),
            lambda on: change([self], "counts_registers", on),
            flag,
        )
        world.value(
            "reversed",
            lambda: int(all(field.swapped for field in fields)),
            lambda on: change(fields, "swapped", on),
            flag,
        )
        for name, attribute, parse in (
            ("start", "start", Whole(0, 65535)),
            ("reversed", "swapped", flag),
        ):
            world.value(
                "datafield_" + name,
                lambda index, key=attribute: int(getattr(fields[index], key)),
                lambda index, new, key=attribute: change([fields[index]], key, new),
                parse,
                len(fields),
            )


def cycles_in(seconds: int) -> int:
    """Convert seconds to cycles, rounding up."""
    return (1000 * seconds + CYCLE_MS - 1) // CYCLE_MS
