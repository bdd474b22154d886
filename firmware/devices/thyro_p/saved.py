"""The copy of the parameters that outlasts a reset and a power cut."""

from compat import TYPE_CHECKING, Bytes
from modbus.codec import FLOAT32
from modbus.image import SETTING, Image

if TYPE_CHECKING:
    from collections.abc import Iterator


class Saved:
    """`values` holds the settings among `indexes` in their order, each highest byte first.

    That is some 400 bytes for a controller. By name, they would not fit a board's heap.
    """

    def __init__(self, image: Image, indexes: range) -> None:
        self._image, self._indexes = image, indexes
        self.values = bytearray(sum(end - start for _, start, end in self._places()))
        self.save()

    def save(self, only: int | None = None) -> None:
        """All of them, or the one at this place among the `indexes`."""
        image = self._image
        for index, start, end in self._places():
            if only is None or index == self._indexes[only]:
                at = image.offset(index)
                self.values[start:end] = self._turned(image.data[at : at + end - start])

    def recall(self) -> None:
        image = self._image
        for index, start, end in self._places():
            at = image.offset(index)
            image.data[at : at + end - start] = self._turned(self.values[start:end])

    def adopt(self, values: bytes) -> None:
        """Put an earlier run's `values` in the registers, but for those that are out of range."""
        image = self._image
        for index, start, end in self._places():
            digits = values[start:end].hex()
            image.adopt(index, digits if image.kind(index) == FLOAT32 else int(digits, 16))

    def _places(self) -> "Iterator[tuple[int, int, int]]":
        """Each parameter's index, and where it starts and ends in `values`."""
        image, end = self._image, 0
        for index in self._indexes:
            if image.role(index) == SETTING:
                start, end = end, end + image.size(index)
                yield index, start, end

    def _turned(self, value: Bytes) -> bytes:
        """From the wire's word order to highest first, and back."""
        return bytes(value[2:]) + value[:2] if self._image.words_swapped else bytes(value)
