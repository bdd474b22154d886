"""Bit fields: values that share a register.

In the packed map, a field is a row of no size after all other rows. Its bits are in its *carrier*,
which is an ordinary row.
"""

from array import array

from compat import TYPE_CHECKING
from modbus import codec
from modbus.register_map import SETTING

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from modbus.image import Image

_SIGNED = (codec.INT16, codec.INT32, codec.INT64)


class Fields:
    """Reads and stores a row's number by its index, as `Image` does, and that of a field too."""

    def __init__(self, image: "Image", places: list[int]) -> None:
        """`places` has each field's carrier, lowest bit and width, in the order of the carriers."""
        count = len(places) // 3
        self.first = image.map.count - count
        self._image = image
        self._carriers = array("H", (places[3 * at] for at in range(count)))
        self._shifts = bytes(places[3 * at + 1] for at in range(count))
        self._widths = bytes(places[3 * at + 2] for at in range(count))
        self._first_of: dict[int, int] = {}  # by carrier
        self._setting_masks: dict[int, int] = {}  # by carrier
        for index in range(self.first, image.map.count):
            carrier = self.carrier(index)
            self._first_of.setdefault(carrier, index)
            if image.map.role(index) == SETTING:
                mask = self._setting_masks.get(carrier, 0)
                self._setting_masks[carrier] = mask | self._mask(index)
        self._is_notifying = False
        image.watch(0, self._notify_the_others, image.map.count)

    def __getitem__(self, index: int) -> "Any":
        if index < self.first:
            return self._image[index]
        return self.extract(index, self._image[self.carrier(index)])

    def __setitem__(self, index: int, number: "Any") -> None:
        if index < self.first:
            self._image[index] = number
        else:
            carrier = self.carrier(index)
            self._image[carrier] = self.insert(index, self._image[carrier], number)

    def carrier(self, index: int) -> int:
        """Return the row that has this row's bytes. For a row that is no field, that is itself."""
        return index if index < self.first else self._carriers[index - self.first]

    def width(self, index: int) -> int:
        return self._widths[index - self.first]

    def within(self, carrier: int) -> "Iterator[int]":
        """Yield the fields of a row, if it has any."""
        index = self._first_of.get(carrier, self._image.map.count)
        while index < self._image.map.count and self.carrier(index) == carrier:
            yield index
            index += 1

    def extract(self, index: int, whole: int) -> int:
        """Return the field's number, given its carrier's."""
        number = (whole & self._mask(index)) >> self._shifts[index - self.first]
        return self._with_sign(index, number, self.width(index))

    def insert(self, index: int, whole: int, number: int) -> int:
        """Return the carrier's number, with `number` in the field's bits."""
        carrier, mask = self.carrier(index), self._mask(index)
        width = 8 * self._image.map.size(carrier)
        whole = whole & ~mask | number << self._shifts[index - self.first] & mask
        return self._with_sign(carrier, whole & (1 << width) - 1, width)

    def settings(self) -> list[int]:
        """Return each carrier's bits that are settings."""
        return [self._image[carrier] & mask for carrier, mask in self._setting_masks.items()]

    def _mask(self, index: int) -> int:
        return (1 << self.width(index)) - 1 << self._shifts[index - self.first]

    def _with_sign(self, index: int, bits: int, width: int) -> int:
        is_negative = self._image.map.kind(index) in _SIGNED and bits >> width - 1
        return bits - (1 << width) if is_negative else bits

    def _notify_the_others(self, index: int) -> None:
        """Pass a write to a carrier on to its fields' watchers, and the reverse."""
        if self._is_notifying or (index < self.first and index not in self._first_of):
            return
        self._is_notifying = True
        try:
            for other in self.within(index) if index < self.first else [self.carrier(index)]:
                self._image.watchers.notify(other, other + 1)
        finally:
            self._is_notifying = False
