"""The saved copy of the parameters, which survives a reset and a power cut."""

from compat import TYPE_CHECKING
from modbus.codec import FLOAT32
from modbus.image import SETTING, Image

if TYPE_CHECKING:
    from collections.abc import Iterator


class SavedParameters:
    """The settings among `indexes`, packed into `values` in their order, each big-endian.

    That is about 400 bytes for a controller. Stored by name, they would not fit a board's heap.
    """

    def __init__(self, image: Image, indexes: range) -> None:
        self._image, self._indexes = image, indexes
        self._spans = image.spans(SETTING, indexes)
        self.values = self._read_registers()

    def save(self) -> None:
        self.values = self._read_registers()

    def save_one(self, position: int) -> None:
        """Save only the parameter at this position in `indexes`."""
        image, wanted = self._image, self._indexes[position]
        for index, start, end in self._locations():
            if index == wanted:
                offset = image.offset(index)
                self.values[start:end] = self._reorder(image.data[offset : offset + end - start])
                return

    def recall(self) -> None:
        """Copy the saved values back into the registers."""
        values, start = self._reorder_all(bytearray(self.values)), 0
        for span in self._spans:
            span[:] = values[start : start + len(span)]
            start += len(span)

    def load(self, values: bytes) -> None:
        """Put an earlier run's `values` in the registers, except those that are out of range."""
        image = self._image
        for index, start, end in self._locations():
            digits = values[start:end].hex()
            image.adopt(index, digits if image.kind(index) == FLOAT32 else int(digits, 16))

    def _locations(self) -> "Iterator[tuple[int, int, int]]":
        """Yield each parameter's index in the image, and its start and end in `values`."""
        image, end = self._image, 0
        for index in self._indexes:
            if image.role(index) == SETTING:
                start, end = end, end + image.size(index)
                yield index, start, end

    def _read_registers(self) -> bytearray:
        return self._reorder_all(bytearray(b"".join([bytes(span) for span in self._spans])))

    def _reorder_all(self, values: bytearray) -> bytearray:
        """Convert all values from the wire's word order to big-endian, or back, in place."""
        if self._image.words_swapped:
            for _, start, end in self._locations():
                values[start:end] = self._reorder(values[start:end])
        return values

    def _reorder(self, value: bytearray) -> bytearray:
        return value[2:] + value[:2] if self._image.words_swapped else value
