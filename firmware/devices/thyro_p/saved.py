"""The copy of the parameters that outlasts a reset and a power cut."""

from compat import TYPE_CHECKING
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
        self._spans = image.spans(SETTING, indexes)
        self.values = self._present()

    def save(self) -> None:
        self.values = self._present()

    def save_one(self, which: int) -> None:
        """The one at this place among the `indexes`."""
        image, wanted = self._image, self._indexes[which]
        for index, start, end in self._places():
            if index == wanted:
                at = image.offset(index)
                self.values[start:end] = self._turn(image.data[at : at + end - start])
                return

    def recall(self) -> None:
        values, start = self._turned(bytearray(self.values)), 0
        for span in self._spans:
            span[:] = values[start : start + len(span)]
            start += len(span)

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

    def _present(self) -> bytearray:
        return self._turned(bytearray(b"".join([bytes(span) for span in self._spans])))

    def _turned(self, values: bytearray) -> bytearray:
        """From the wire's word order to highest first, and back."""
        if self._image.words_swapped:
            for _, start, end in self._places():
                values[start:end] = self._turn(values[start:end])
        return values

    def _turn(self, value: bytearray) -> bytearray:
        return value[2:] + value[:2] if self._image.words_swapped else value
