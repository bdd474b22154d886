"""The MV210's settings and counters, in a form that a board saves quickly."""

from array import array

from compat import TYPE_CHECKING
from devices.saved_registers import is_kept, setting_views

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image


class SavedRegisters:
    """Stores each run of registers, such as `counter1` to `counter20`, under its first name."""

    def __init__(self, image: "Image") -> None:
        self._image = image
        self._edges = array("H")  # for each run, its first index and the one after its last
        names: list[str] = []
        for index, name in image.map.names.numbered():
            if is_kept(image, index):
                if names and self._edges[-1] == index and _stem(name) == _stem(names[-1]):
                    self._edges[-1] += 1
                else:
                    names.append(name)
                    self._edges.append(index)
                    self._edges.append(index + 1)
        self._names = " ".join(names)  # a list would take three times the RAM
        self._settings = setting_views(image, range(image.map.count))
        self._copies = [bytearray(view) for view in self._settings]

    def settings_changed(self) -> bool:
        """Return whether a setting has changed since the last call. Only that allocates."""
        if self._copies == self._settings:
            return False
        for copy, view in zip(self._copies, self._settings):
            copy[:] = view
        return True

    def kept(self) -> "dict[str, Any]":
        data, offsets = memoryview(self._image.data), self._image.map.word_offsets
        edges = self._edges
        return {
            name: bytes(data[2 * offsets[edges[2 * run]] : 2 * offsets[edges[2 * run + 1]]])
            for run, name in enumerate(self._names.split())
        }

    def restore(self, kept: "dict[str, Any]") -> None:
        """Store the values that fit. Another model's run may be missing, longer or shorter."""
        image = self._image
        for run, name in enumerate(self._names.split()):
            try:
                wire = bytes.fromhex(kept[name])
            except (KeyError, TypeError, ValueError):
                continue
            start = image.map.offset(self._edges[2 * run])
            for index in range(self._edges[2 * run], self._edges[2 * run + 1]):
                at, size = image.map.offset(index), image.map.size(index)
                value = wire[at - start : at - start + size]
                if len(value) == size and image.within_limits(index, index + 1, value, -at):
                    image.data[at : at + size] = value


def _stem(name: str) -> str:
    return name.rstrip("0123456789")
