"""Turns an image's settings and totals into what a state file holds, and back."""

from compat import TYPE_CHECKING
from modbus import codec
from modbus.register_map import SETTING, TOTAL

if TYPE_CHECKING:
    from modbus.image import Image


def is_kept(image: "Image", index: int) -> bool:
    """Return whether a register survives a power cut."""
    return image.map.role(index) in (SETTING, TOTAL)


def export_value(image: "Image", index: int) -> int | str:
    """Return a value in a form that JSON holds exactly: a whole number, or its bytes in hex."""
    if image.map.kind(index) < codec.FLOAT32:
        return int(image[index])
    return image.highest_first(index).hex()


def import_value(image: "Image", index: int, exported: object) -> None:
    """Store what `export_value` returned, unless it does not fit the register."""
    kind, size = image.map.kind(index), image.map.size(index)
    if kind < codec.FLOAT32:
        low, high = image.map.limits(index) or codec.integer_range(kind, size)
        if isinstance(exported, int) and low <= exported <= high:
            image[index] = exported
        return
    try:
        raw = bytes.fromhex(str(exported))
    except ValueError:
        return
    if len(raw) == size:
        import_bytes(image, index, raw)


def import_bytes(image: "Image", index: int, raw: bytes) -> None:
    """Store what `Image.highest_first` returned, unless it is outside the register's limits."""
    wire, at = codec.reorder(raw, image.map.orders[index]), image.map.offset(index)
    if image.within_limits(index, index + 1, wire, -at):
        image.data[at : at + len(wire)] = wire


def setting_views(image: "Image", indexes: range) -> list[memoryview]:
    """Return views of the settings among these registers, one for each unbroken run of them."""
    edges: list[int] = []  # where a run starts, where it ends, and so on
    for index in indexes:
        if (image.map.role(index) == SETTING) != bool(len(edges) & 1):
            edges.append(image.map.offset(index))
    if len(edges) & 1:
        edges.append(image.map.offset(indexes[-1]) + image.map.size(indexes[-1]))
    whole = memoryview(image.data)
    return [whole[edges[at] : edges[at + 1]] for at in range(0, len(edges), 2)]
