"""One controller's registers, by the names that they have without a channel's prefix."""

from compat import TYPE_CHECKING
from modbus.image import Image

if TYPE_CHECKING:
    from typing import Any


class Registers:
    """Access to one channel's registers by name.

    All channels have the same layout. So the later ones share the `first` channel's table of
    indexes, and add an offset.
    """

    def __init__(self, image: Image, prefix: str, first: "Registers | None") -> None:
        self._image = image
        self._prefix: str = first._prefix if first else prefix
        self._indexes: dict[str, int] = first._indexes if first else {}
        self._offset = image.map.names.find(prefix + "setpoint") - self._index_in_first("setpoint")

    def _index_in_first(self, name: str) -> int:
        if name not in self._indexes:
            index = self._image.map.names.find(self._prefix + name)
            if index < 0:
                raise KeyError(name)
            self._indexes[name] = index
        return self._indexes[name]

    def __getitem__(self, name: str) -> "Any":
        return self._image[self._index_in_first(name) + self._offset]

    def __setitem__(self, name: str, value: "Any") -> None:
        self._image[self._index_in_first(name) + self._offset] = value

    def fill(self, name: str, values: "Any") -> None:
        """Set consecutive registers, starting with `name`."""
        index = self._index_in_first(name) + self._offset
        for value in values:
            self._image[index] = value
            index += 1

    def span(self, first: str, last: str) -> range:
        """Return the indexes in the image from `first` to `last`, both included."""
        return range(
            self._index_in_first(first) + self._offset,
            self._index_in_first(last) + self._offset + 1,
        )

    def view(self, indexes: range) -> memoryview:
        """Return the bytes of these registers in the image."""
        columns, last = self._image.map, indexes[-1]
        end = columns.offset(last) + columns.size(last)
        return memoryview(self._image.data)[columns.offset(indexes[0]) : end]
