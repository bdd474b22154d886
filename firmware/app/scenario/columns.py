"""Ties a scenario's columns to a twin's values."""

from compat import TYPE_CHECKING
from modbus import codec
from world.errors import UsageError
from world.parsers import Real, Whole, flag, text

if TYPE_CHECKING:
    from typing import Any

    from devices import Device
    from modbus.image import Image


class Column:
    """How one column's cells are parsed and stored.

    A register that the device works out itself cannot be set. Its column is *held*: the player
    stores the value again after each tick, so that a recording of a real device plays.
    """

    def __init__(self, device: "Device", spellings: list[str]) -> None:
        """Take the first of the spellings that the device knows. Raises UsageError."""
        self.name, value = _look_up(device, spellings)
        self.parse = value.parse
        self._image, self._value, index = device.image, value, value.register
        self.is_held = 0 <= index < self._image.map.count and not _takes_values(self._image, value)
        if self.is_held:
            self.parse = lambda cell: _parse_reading(self._image, index, cell)
        elif not value.write:
            raise UsageError(f"{self.name} cannot be set: the device works it out")
        # The order in which `World.set` stores values.
        self.rank = (0, index, "") if index >= 0 else (1, self.name[-1].isdigit(), self.name)

    def store(self, parsed: "Any") -> None:
        if self.is_held:
            self._image[self._value.register] = parsed
        else:
            self._value.write(*(self._value.selector + (parsed,)))


def _look_up(device: "Device", spellings: list[str]) -> "tuple[str, Any]":
    for name in spellings:
        try:
            return name, device.world.look_up(name)
        except UsageError:
            pass
    return spellings[0], device.world.look_up(spellings[0])


def _takes_values(image: "Image", value: "Any") -> bool:
    """Return False for a reading, and for a flag that a master can only clear."""
    return bool(value.write) and image.map.limits(value.register) != (0, 0)


def _parse_reading(image: "Image", index: int, cell: str) -> "Any":
    """Return any value that fits the register's type, whatever the map's limits."""
    kind = image.map.kind(index)
    if kind >= codec.IPV4:
        image.encode(index, text(cell))
        return cell
    if kind >= codec.FLOAT32:
        is_no_number = cell.lower() in ("nan", "inf", "-inf")
        return float(cell) if is_no_number else Real(-3.4028235e38, 3.4028235e38)(cell)
    if kind == codec.BOOL:
        return flag(cell)
    return Whole(*codec.integer_range(kind, image.map.size(index)))(cell)
