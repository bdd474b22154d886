"""The register or world value at the device's end of a wire."""

from compat import TYPE_CHECKING
from modbus import codec
from world.parsers import Real, Whole

if TYPE_CHECKING:
    from typing import Any

    from wires.interface import Device

_LARGEST_FLOAT = 3.4e38


class Target:
    """Reads and writes a *number*: what a register carries on the wire, or a world value itself.

    Counts are added to the number, since a board's floats would round a large scaled value.

    Attributes:
        scaling: `times`, `over` and `plus`. The value is (number * times + plus) / over.
        bounds: The lowest and the highest number.
        is_integer: Whether the number is whole.
        rolls_over: Whether only its type bounds it, so that a count goes on from the other end.
    """

    def __init__(self, device: "Device", name: str, bit: int | None) -> None:
        """Look up the register or world value `name`. With `bit`, use only that bit of it."""
        self.entry = entry = device.world.look_up(name)
        self._bit = bit
        self.scaling = (1, 1, 0)
        self.rolls_over = False
        self.bounds: Any = None
        self._numbers: Any = None
        if entry.register >= 0:
            self._describe_register(device, entry.register)
        else:
            parse = entry.parse
            self.bounds = (parse.low, parse.high) if isinstance(parse, (Real, Whole)) else (0, 1)
            self.is_integer = not isinstance(parse, Real)

    def number(self) -> "Any":
        return self._all_bits() if self._bit is None else self._all_bits() >> self._bit & 1

    def write_number(self, number: "Any") -> None:
        """Write a number that is within the bounds, and call the device's watchers."""
        entry = self.entry
        if self._bit is not None:
            number = self._with_bit(number)
        if entry.register >= 0:
            entry.write(entry.register, number)
        else:
            entry.write(*(entry.selector + (entry.parse(number),)))

    def value_of(self, number: "Any") -> "Any":
        times, over, plus = self.scaling
        return (number * times + plus) / over

    def number_for(self, value: float) -> "Any":
        """Return the nearest number that the target can hold."""
        times, over, plus = self.scaling
        number = (value * over - plus) / times
        return self.bounded(round(number) if self.is_integer else number)

    def bounded(self, number: "Any") -> "Any":
        return min(max(number, self.bounds[0]), self.bounds[1])

    def _all_bits(self) -> "Any":
        entry = self.entry
        return self._numbers[entry.register] if entry.register >= 0 else entry.read(*entry.selector)

    def _with_bit(self, level: int) -> "Any":
        mask = 1 << (self._bit or 0)
        if mask > self.bounds[1] and self.bounds[0] < 0:
            mask = -mask  # the sign bit
        return self._all_bits() & ~mask | level * mask

    def _describe_register(self, device: "Device", index: int) -> None:
        self._numbers, layout = device.image, device.image.map
        own_values = getattr(device, "values", None)  # a user's device has scales and bit fields
        if own_values:
            self._numbers, self.scaling = own_values.numbers, own_values.scale(index)
        kind, limits = layout.kind(index), layout.limits(index)
        self.is_integer = kind < codec.FLOAT32
        if limits:
            self.bounds = (int(limits[0]), int(limits[1])) if self.is_integer else limits
        elif kind == codec.BOOL:
            self.bounds = (0, 1)
        elif self.is_integer:
            self.bounds, self.rolls_over = codec.integer_range(kind, layout.size(index)), True
        else:
            self.bounds = (-_LARGEST_FLOAT, _LARGEST_FLOAT)
