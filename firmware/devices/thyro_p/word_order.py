"""The card's setting for the order of the two words of a 32-bit value."""

from compat import TYPE_CHECKING
from modbus.codec import LOW_WORD_FIRST

if TYPE_CHECKING:
    from modbus.image import Image


class WordOrder:
    def __init__(self, image: "Image") -> None:
        self.low_first = False
        self._image = image

    def set(self, low_first: bool) -> None:
        """Change the order of every 32-bit register, and keep the values."""
        if low_first != self.low_first:
            self.low_first = low_first
            for index in range(self._image.map.count):
                if self._image.map.size(index) == 4:
                    self._image.set_byte_order(index, LOW_WORD_FIRST if low_first else 0)

    def reorder(self, value: bytearray) -> bytearray:
        """Convert a value's bytes from the wire's order to big-endian, or back."""
        return value[2:] + value[:2] if self.low_first else value

    def restore_defaults(self, role: int) -> None:
        """Reset the registers that have this role. The map's defaults are big-endian."""
        image = self._image
        image.restore_defaults(role)
        if self.low_first:
            for index in range(image.map.count):
                if image.map.size(index) == 4 and image.map.role(index) == role:
                    at = image.map.offset(index)
                    image.data[at : at + 4] = self.reorder(image.data[at : at + 4])
