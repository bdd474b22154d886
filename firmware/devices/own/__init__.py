"""A user's own device, from a CSV and perhaps a Python file. docs/own-device.md describes it."""

from binascii import a2b_base64, b2a_base64
from hashlib import sha256

from compat import TYPE_CHECKING, const
from devices import Device
from devices.own.values import Values
from devices.own.world import OwnWorld
from modbus.dialect import Dialect
from modbus.identity import Identity
from modbus.image import SETTING, TOTAL

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

_KEY_SIZE = const(7)


class OwnDevice(Device):
    """Subclass it to add behaviour. `values[name]` is a register in its unit."""

    dialect = Dialect(functions=(1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 22, 23, 43))
    world: OwnWorld
    _sheet: "dict[str, Any]"  # what the CSV says beyond the packed map; `make` gives it

    def __init__(self, image: "Image", port: "Port") -> None:
        super().__init__(image, port)
        sheet = self._sheet
        self.values = Values(image, sheet["scales"], sheet["order"])
        self.world = OwnWorld(self.world, self.values)
        objects = {number: text.encode() for number, text in sheet["objects"]}
        self.slave.identity = Identity(sheet["server_id"], objects)

    def power_up(self) -> None:
        order = self.values.order
        self.values.reorder(self.values.factory_order)  # which the map's defaults are in
        super().power_up()
        self.values.reorder(order)

    def factory_reset(self) -> None:
        self.values.reorder(self.values.factory_order)
        super().factory_reset()

    def kept(self) -> "dict[str, Any]":
        """Only what has left its default, so that a new default in the CSV takes effect.

        Each is a key, a size and its bytes: JSON has no NaN, and a board has no 64-bit floats
        and no room for hundreds of names.
        """
        values = self.values
        records = bytearray()
        for index, name in self.image.numbered():
            if self._is_kept(index) and not values.is_default(index):
                raw = values.highest_first(index)
                records.extend(self._key(index, name) + bytes([len(raw)]) + raw)
        order = None if values.order == values.factory_order else values.order
        return {"records": b2a_base64(records).decode(), "order": order}

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """The CSV may have changed since. What no longer fits its row is left at its default."""
        records = a2b_base64(kept["records"])
        starts, at = {}, 0
        while at < len(records):
            starts[records[at : at + _KEY_SIZE]] = start = at + _KEY_SIZE + 1
            at = start + records[start - 1]
        for index, name in self.image.numbered():
            start = starts.get(self._key(index, name), 0) if self._is_kept(index) else 0
            if start:
                self.values.take_back(index, records[start : start + self.image.size(index)])
        if kept.get("order") is not None:
            self.values.reorder(kept["order"])

    def settings_mark(self) -> object:
        """A setting that follows a waveform does not count, or it would wear the flash out."""
        image, data = self.image, self.image.data
        moving = [(image.offset(index), image.size(index)) for index in self.world.moving()]
        before = [data[at : at + size] for at, size in moving]
        for at, size in moving:
            data[at : at + size] = bytes(size)
        mark = super().settings_mark()
        for (at, size), content in zip(moving, before):
            data[at : at + size] = content
        return mark, self.values.order

    def _is_kept(self, index: int) -> bool:
        return self.image.role(index) in (SETTING, TOTAL)

    def _key(self, index: int, name: str) -> bytes:
        """It changes with the register's name, type or scale."""
        times, over = self.values.scale(index)
        about = f"{name} {self.image.kind(index)} {self.image.size(index)} {times}/{over}"
        return sha256(about.encode()).digest()[:_KEY_SIZE]


class _Plain(OwnDevice):
    def tick(self, elapsed_ms: int) -> None:
        if self.world.waveforms:
            self.world.waveforms.tick(elapsed_ms)


def make(image: "Image", port: "Port", code: "list[str] | None", **sheet: "Any") -> Device:
    """`code` is the name and the text of the Python file, if there is one."""
    if code:
        from devices.own import behaviour

        return behaviour.make(image, port, sheet, *code)
    device: Device = type("Plain", (_Plain,), {"_sheet": sheet})(image, port)
    return device
