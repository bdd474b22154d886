"""How a test reads and sets a device's registers by name."""

from compat import TYPE_CHECKING
from modbus import codec
from modbus.register_map import LIVE
from modbus.watchers import Watchers
from world.parsers import Real, Whole, flag, text

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from modbus.image import Image
    from world.parsers import Parser


class NamedRegisters:
    """Gives the world each register as the number or text that it holds on the wire."""

    def __init__(self, image: "Image") -> None:
        self.image = image
        self.watchers = Watchers()  # of a test's writes only; they run after the image's
        self._parsers: dict[int, Parser] = {}

    def set_parser(self, index: int, parse: "Parser") -> None:
        """Check a test's values for this register with `parse`, in place of its type and limits."""
        self._parsers[index] = parse

    def names(self) -> "Iterable[str]":
        return self.image.map.names

    def find(self, name: str) -> int:
        """Return the register's index, or -1."""
        return self.image.map.names.find(name)

    def can_set(self, index: int) -> bool:
        """Return False for a read-only register that the device computes."""
        return bool(self.image.map.writable[index]) or self.image.map.role(index) != LIVE

    def read(self, index: int) -> object:
        return self.image[index]

    def parse(self, index: int, value: "Any") -> "Any":
        """Return what to `write` for a value from the control channel. Raises ValueError."""
        if index in self._parsers:
            return self._parsers[index](value)
        kind, limits = self.image.map.kind(index), self.image.map.limits(index)
        if kind >= codec.IPV4:
            self.image.encode(index, text(value))
            return value
        if kind == codec.BOOL:
            return flag(value)
        if kind >= codec.FLOAT32:
            return Real(*(limits or (-3.4e38, 3.4e38)))(value)
        low, high = limits or codec.integer_range(kind, self.image.map.size(index))
        return Whole(int(low), int(high))(value)

    def write(self, index: int, value: "Any") -> None:
        self.image[index] = value
        self.image.watchers.notify(index, index + 1)
        self.watchers.notify(index, index + 1)
