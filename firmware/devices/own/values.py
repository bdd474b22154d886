"""A user's registers in their units, whatever their scale and their order on the wire.

A *value* is in the register's unit. A *number* is what the wire carries: the value over the scale.
"""

import math
import struct

from compat import TYPE_CHECKING
from modbus import codec
from world.parsers import Real, Whole, flag, text

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image

_UNSCALED = (1, 1)
_LARGEST_FLOAT32 = (2 - 2.0**-23) * 2.0**127
_LARGEST_FLOAT64 = float("1.7976931348623157e308")  # infinity on a board
ANY_NUMBER = Real(-_LARGEST_FLOAT64, _LARGEST_FLOAT64)


class Values:
    def __init__(self, image: "Image", scales: "list[list[Any]]", order: int) -> None:
        """Each of `scales` is a numerator, a denominator, and the registers that have it."""
        self.order = self.factory_order = order
        self._image = image
        self._defaults = bytes(image.data)
        self._scales: dict[int, tuple[int, int]] = {}
        for times, over, indexes in scales:
            scale = (times, over)
            for index in indexes:
                self._scales[index] = scale
        # The map has the tables of bits first.
        first = [
            image.map.tables[name][3] for name in ("input", "holding") if image.map.tables[name][0]
        ]
        self._first_word = image.map.index_at(first[0]) if first else image.map.count

    def __getitem__(self, name: str) -> "Any":
        index = self._image.index(name)
        return self._scaled(index, self._image[index])

    def __setitem__(self, name: str, value: "Any") -> None:
        """Store a value. A number is rounded to the register's type and kept in its limits."""
        index = self._image.index(name)
        if self.is_text(index):
            self._image[index] = value
        else:
            self._image[index] = self.clamp(index, self.unscaled(index, value))

    # Values and numbers

    def is_text(self, index: int) -> bool:
        return self._image.map.kind(index) == codec.STRING

    def is_whole(self, index: int) -> bool:
        return self._image.map.kind(index) < codec.FLOAT32

    def scale(self, index: int) -> tuple[int, int]:
        return self._scales.get(index, _UNSCALED)

    def limits(self, index: int) -> "Any":
        """Return the lowest and highest number: the map's, or else the type's."""
        image = self._image
        kind, limits = image.map.kind(index), image.map.limits(index)
        if limits:
            return limits
        if kind >= codec.FLOAT32:
            largest = _LARGEST_FLOAT32 if kind == codec.FLOAT32 else _LARGEST_FLOAT64
            return -largest, largest
        return (0, 1) if kind == codec.BOOL else codec.integer_range(kind, image.map.size(index))

    def clamp(self, index: int, number: "Any") -> "Any":
        low, high = self.limits(index)
        number = low if number < low else high if number > high else number
        if self.is_whole(index) and not isinstance(number, int):
            return min(math.floor(number + 0.5), high)  # as a float, `high` may be 1 too many
        return number

    def unscaled(self, index: int, value: "Any") -> "Any":
        """Return the number for a value, not rounded. It is an integer where that is exact."""
        times, over = self.scale(index)
        if isinstance(value, int) and value * over % times == 0:
            return value * over // times
        return value * over / times

    def for_display(self, index: int, number: "Any" = None) -> "Any":
        """Return the value of a number, by default the register's, as a user would write it."""
        number = self._image[index] if number is None else number
        if self._image.map.kind(index) == codec.FLOAT32 and math.isfinite(number):
            number = _shortest(number)
        return self._scaled(index, number)

    def parse(self, index: int, value: "Any") -> "Any":
        """Return the number for a value from the control channel. Raises ValueError."""
        if self.is_text(index):
            self._image.encode(index, text(value))
            return value
        kind = self._image.map.kind(index)
        if kind == codec.BOOL:
            return flag(value)
        low, high = self.limits(index)
        if kind < codec.FLOAT32 and index not in self._scales:
            return Whole(low, high)(value)
        try:
            number = self._rounded(index, value)
            if low <= number <= high:
                return number
        except (ValueError, OverflowError):
            pass
        low, high = self.for_display(index, low), self.for_display(index, high)
        raise ValueError(f"a number from {low} to {high}")

    def _rounded(self, index: int, value: "Any") -> "Any":
        number = self.unscaled(index, ANY_NUMBER(value))
        if self._image.map.kind(index) == codec.FLOAT32:
            return _as_float32(number)
        if not self.is_whole(index):
            return number
        whole, _, fraction = str(value).partition(".")
        if not (whole.lstrip("-") + fraction).isdigit():
            return math.floor(number + 0.5)
        times, over = self.scale(index)  # plain digits stay exact, also with 32-bit floats
        times *= 10 ** len(fraction)
        return (2 * int(whole + fraction) * over + times) // (2 * times)

    def _scaled(self, index: int, number: "Any") -> "Any":
        if index not in self._scales:
            return number
        times, over = self._scales[index]
        return number * times if over == 1 else number * times / over

    # Bytes

    def reorder(self, order: int) -> None:
        """Put every register's bytes in this order, and keep the values."""
        if order != self.order:
            for index in range(self._first_word, self._image.map.count):
                self._image.set_byte_order(index, self._order_of(index, order))
            self.order = order

    def is_default(self, index: int) -> bool:
        at = self._image.map.offset(index)
        default = self._defaults[at : at + self._image.map.size(index)]
        order = self._order_of(index, self.factory_order)
        return self._image.highest_first(index) == codec.reorder(default, order)

    def _order_of(self, index: int, order: int) -> int:
        """Return the part of the device's order that applies to this register."""
        if index < self._first_word:
            return 0
        has_words = self._image.map.size(index) > 2 and not self.is_text(index)
        return order if has_words else order & codec.LOW_BYTE_FIRST


def _as_float32(number: float) -> float:
    rounded: float = struct.unpack("f", struct.pack("f", number))[0]
    return rounded


def _shortest(number: float) -> float:
    """Return the shortest number that rounds to this float32: 0.1, not 0.10000000149."""
    for layout in ("{:.6g}", "{:.7g}", "{:.8g}"):
        short = float(layout.format(number))
        if abs(short) < _LARGEST_FLOAT32 and _as_float32(short) == number:
            return short
    return number
