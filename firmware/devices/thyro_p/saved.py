"""The saved copy of the parameters, which survives a reset and a power cut."""

from compat import TYPE_CHECKING
from devices.saved_registers import import_value, setting_views
from modbus.codec import FLOAT32
from modbus.register_map import SETTING

if TYPE_CHECKING:
    from collections.abc import Iterator

    from devices.thyro_p.word_order import WordOrder
    from modbus.image import Image


class SavedParameters:
    """The settings among `indexes`, packed into `values` in their order, each big-endian.

    That is about 400 bytes for a controller. Stored by name, they would not fit a board's heap.
    """

    def __init__(self, image: "Image", indexes: range, word_order: "WordOrder") -> None:
        self._image, self._indexes, self._word_order = image, indexes, word_order
        self._views = setting_views(image, indexes)
        self.values = self._read_registers()

    def save(self) -> None:
        self.values = self._read_registers()

    def save_one(self, position: int) -> None:
        """Save only the parameter at this position in `indexes`."""
        image, wanted = self._image, self._indexes[position]
        for index, start, end in self._locations():
            if index == wanted:
                offset = image.map.offset(index)
                on_wire = image.data[offset : offset + end - start]
                self.values[start:end] = self._word_order.reorder(on_wire)
                return

    def recall(self) -> None:
        """Copy the saved values back into the registers."""
        values, start = self._reorder_all(bytearray(self.values)), 0
        for view in self._views:
            view[:] = values[start : start + len(view)]
            start += len(view)

    def load(self, values: bytes) -> None:
        """Put an earlier run's `values` in the registers, except those that are out of range."""
        image = self._image
        for index, start, end in self._locations():
            digits = values[start:end].hex()
            is_float = image.map.kind(index) == FLOAT32
            import_value(image, index, digits if is_float else int(digits, 16))

    def _locations(self) -> "Iterator[tuple[int, int, int]]":
        """Yield each parameter's index in the image, and its start and end in `values`."""
        image, end = self._image, 0
        for index in self._indexes:
            if image.map.role(index) == SETTING:
                start, end = end, end + image.map.size(index)
                yield index, start, end

    def _read_registers(self) -> bytearray:
        return self._reorder_all(bytearray(b"".join([bytes(view) for view in self._views])))

    def _reorder_all(self, values: bytearray) -> bytearray:
        """Convert all values from the wire's word order to big-endian, or back, in place."""
        if self._word_order.low_first:
            for _, start, end in self._locations():
                values[start:end] = self._word_order.reorder(values[start:end])
        return values
