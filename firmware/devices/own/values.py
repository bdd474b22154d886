"""A user's registers in their units, whatever their scale and their order on the wire.

A *value* is in the register's unit. A *number* is what the wire carries: the value less the offset,
over the scale.
"""

import math
import struct
from array import array

from compat import TYPE_CHECKING
from modbus import codec
from world.parsers import Real, Whole, flag, text

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image

_UNSCALED = (1, 1, 0)
_LARGEST_FLOAT32 = (2 - 2.0**-23) * 2.0**127
_LARGEST_FLOAT64 = float("1.7976931348623157e308")  # infinity on a board
ANY_NUMBER = Real(-_LARGEST_FLOAT64, _LARGEST_FLOAT64)


class _Column:
    """Something that many rows share, in two bytes for each row, or in none if no row has it."""

    def __init__(self, count: int, groups: "list[Any]", otherwise: object) -> None:
        """Each of `groups` is a value, and the rows that have it."""
        self._distinct = [otherwise] + [value for value, _ in groups]
        self._ids = array("H", bytes(2 * count)) if groups else None
        if self._ids is not None:
            for at, (_, indexes) in enumerate(groups):
                for index in indexes:
                    self._ids[index] = at + 1

    def __getitem__(self, index: int) -> "Any":
        return self._distinct[0 if self._ids is None else self._ids[index]]


class Values:
    def __init__(self, image: "Image", sheet: "dict[str, Any]") -> None:
        """Take the lists of rows out of `sheet`, to free them. docs/formats.md describes it."""
        self.order = self.factory_order = sheet["order"]
        self.index = image.index
        self._image = image
        self._defaults = bytearray(image.data)
        count = image.map.count
        scales = [((row[0], row[1], sum(row[3:])), row[2]) for row in sheet.pop("scales")]
        self._scales = _Column(count, scales, _UNSCALED)
        self._choices = _Column(count, sheet.pop("choices", []), "")
        self._own_orders = _Column(count, sheet.pop("orders", []), None)
        self.fields = None
        self.numbers: Any = image  # reads and stores each row's number, by its index
        self._first_field = count
        if "fields" in sheet:
            from devices.own.fields import Fields

            self.numbers = self.fields = Fields(image, sheet.pop("fields"))
            self._first_field = self.fields.first
        # The map has the tables of bits first.
        first = [
            image.map.tables[name][3] for name in ("input", "holding") if image.map.tables[name][0]
        ]
        self._first_word = image.map.index_at(first[0]) if first else count

    def __getitem__(self, name: str) -> "Any":
        index = self._image.index(name)
        return self.scaled(index, self.numbers[index])

    def __setitem__(self, name: str, value: "Any") -> None:
        """Store a value. A number is rounded to the register's type and kept in its limits."""
        index = self._image.index(name)
        if self.is_text(index):
            self._image[index] = value
        elif isinstance(value, str):  # a choice or a marker
            self.store(index, self.parse(index, value))
        else:
            self.numbers[index] = self.clamp(index, self.unscaled(index, value))

    def store(self, index: int, parsed: "Any") -> None:
        """Store what `parse` has returned."""
        if isinstance(parsed, bytes):
            at = self._image.map.offset(index)
            wire = codec.reorder(parsed, self._image.map.orders[index])
            self._image.data[at : at + len(wire)] = wire
        else:
            self.numbers[index] = parsed

    def carrier(self, index: int) -> int:
        """Return the row that has this row's bytes: a bit field's carrier, or else itself."""
        return self.fields.carrier(index) if self.fields else index

    # Values and numbers

    def is_text(self, index: int) -> bool:
        return self._image.map.kind(index) == codec.STRING

    def is_whole(self, index: int) -> bool:
        return self._image.map.kind(index) < codec.FLOAT32

    def scale(self, index: int) -> "Any":
        """Return `times`, `over` and `plus`. A value is (number * times + plus) / over."""
        return self._scales[index]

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

    def scaled(self, index: int, number: "Any") -> "Any":
        if self._scales[index] is _UNSCALED:
            return number
        times, over, plus = self._scales[index]
        return number * times + plus if over == 1 else (number * times + plus) / over

    def unscaled(self, index: int, value: "Any") -> "Any":
        """Return the number for a value, not rounded. It is an integer where that is exact."""
        times, over, plus = self._scales[index]
        return _divided(value * over - plus, times)

    def steps(self, index: int, difference: "Any") -> "Any":
        """Return how much the number changes if the value changes by `difference`."""
        times, over, _ = self._scales[index]
        return _divided(difference * over, times)

    def for_display(self, index: int, number: "Any" = None) -> "Any":
        """Return the value of a number, by default the register's, as a user would write it."""
        if number is None:
            number = self.numbers[index]
            if self._choices[index]:
                name = self._choices[index].partition(f";{number}=")[2].partition(";")[0]
                if name:
                    return name
        if self._image.map.kind(index) == codec.FLOAT32 and math.isfinite(number):
            number = _shortest(number)
        return self.scaled(index, number)

    def parse(self, index: int, value: "Any") -> "Any":
        """Return what to `store` for a value from the control channel. Raises ValueError."""
        if self.is_text(index):
            self._image.encode(index, text(value))
            return value
        choices = [choice.split("=", 1) for choice in self._choices[index].split(";") if choice]
        for spelling in (str, lambda word: str(word).lower()):
            for number, name in choices:
                if spelling(name) == spelling(value):
                    return int(number)
        marker = self._marker(index, str(value).lower())
        if marker is not None:
            return marker
        try:
            return self.parse_number(index, value)
        except ValueError as expected:
            names = "".join([f"{name}, " for _, name in choices])
            raise ValueError(f"{names}or {expected}" if names else str(expected)) from None

    def parse_number(self, index: int, value: "Any") -> "Any":
        """Return the number for a value within the register's limits. Raises ValueError."""
        kind = self._image.map.kind(index)
        if kind == codec.BOOL:
            return flag(value)
        low, high = self.limits(index)
        if kind < codec.FLOAT32 and self._scales[index] is _UNSCALED:
            return Whole(low, high)(value)
        try:
            number = self._rounded(index, value)
            if low <= number <= high:
                return number
        except (ValueError, OverflowError):
            pass
        low, high = sorted([self.for_display(index, low), self.for_display(index, high)])
        raise ValueError(f"a number from {low} to {high}")

    def _marker(self, index: int, word: str) -> "Any":
        """Return what to store for a word that means "no value", such as nan or 0x8000, or None."""
        layout = self._image.map
        kind, width = layout.kind(index), 8 * layout.size(index)
        if kind >= codec.FLOAT32 and word in ("nan", "inf", "-inf"):
            return float(word)
        if self.fields and not width:
            width = self.fields.width(index)
        if kind == codec.BOOL or width < 8 or word[:2] != "0x":
            return None
        try:
            bits, top = int(word, 16), 1 << width - 1
        except ValueError:
            return None
        is_marker = bits in (top - 1, top, 2 * top - 1)
        if kind >= codec.FLOAT32:
            raw = (bits % (2 * top)).to_bytes(width // 8, "big")
            is_nan = bits < 2 * top and math.isnan(codec.decode(kind, raw, ""))
            return raw if is_marker or is_nan else None
        is_signed = kind in (codec.INT16, codec.INT32, codec.INT64)
        return (bits - 2 * top if is_signed and bits >= top else bits) if is_marker else None

    def _rounded(self, index: int, value: "Any") -> "Any":
        number = self.unscaled(index, ANY_NUMBER(value))
        if self._image.map.kind(index) == codec.FLOAT32:
            return _as_float32(number)
        if not self.is_whole(index):
            return number
        whole, _, fraction = str(value).partition(".")
        if not (whole.lstrip("-") + fraction).isdigit():
            return math.floor(number + 0.5)
        times, over, plus = self._scales[index]  # plain digits stay exact, also with 32-bit floats
        power = 10 ** len(fraction)
        excess = int(whole + fraction) * over - plus * power
        return (2 * excess + times * power) // (2 * times * power)

    # Bytes and defaults

    def reorder(self, order: int) -> None:
        """Put every register's bytes in this order, and keep the values."""
        if order != self.order:
            for index in range(self._first_word, self._first_field):
                self._image.set_byte_order(index, self._order_of(index, order))
            self.order = order

    def is_default(self, index: int) -> bool:
        if index >= self._first_field:
            return bool(self.numbers[index] == self._field_default(index))
        at = self._image.map.offset(index)
        end = at + self._image.map.size(index)
        if self.order == self.factory_order:
            while at < end and self._image.data[at] == self._defaults[at]:  # a slice would allocate
                at += 1
            return at == end
        return self._image.highest_first(index) == self._default_bytes(index)

    def change_default(self, index: int, number: int) -> None:
        """Make `is_default` compare an integer with this number."""
        row = self.carrier(index)
        if self.fields and row != index:
            number = self.fields.insert(index, self._default_number(row), number)
        layout = self._image.map
        raw, at = codec.encode(layout.kind(row), number, 0, ""), layout.offset(row)
        order = self._order_of(row, self.factory_order)
        self._defaults[at : at + len(raw)] = codec.reorder(raw, order)

    def restore_fields(self, role: int) -> None:
        """Reset the bit fields that have this role."""
        for index in range(self._first_field, self._image.map.count):
            if self._image.map.role(index) == role:
                self.numbers[index] = self._field_default(index)

    def _field_default(self, index: int) -> "Any":
        return self.numbers.extract(index, self._default_number(self.carrier(index)))

    def _default_number(self, index: int) -> "Any":
        return codec.decode(self._image.map.kind(index), self._default_bytes(index), "")

    def _default_bytes(self, index: int) -> bytes:
        at = self._image.map.offset(index)
        default = self._defaults[at : at + self._image.map.size(index)]
        return codec.reorder(default, self._order_of(index, self.factory_order))

    def _order_of(self, index: int, order: int) -> int:
        """Return the part of the device's order, or of the row's own, that applies to it."""
        if index < self._first_word:
            return 0
        if self._own_orders[index] is not None:
            order = self._own_orders[index]
        has_words = self._image.map.size(index) > 2 and not self.is_text(index)
        return order if has_words else order & codec.LOW_BYTE_FIRST


def _divided(number: "Any", by: int) -> "Any":
    return number // by if isinstance(number, int) and number % by == 0 else number / by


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
