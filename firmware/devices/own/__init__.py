"""A user's own device, from a CSV and perhaps a Python file. docs/own-device.md describes it."""

from binascii import a2b_base64, b2a_base64
from hashlib import sha256

from compat import TYPE_CHECKING, const
from devices import Device
from devices.own.values import Values
from devices.own.world import OwnWorld
from devices.saved_registers import import_bytes, is_kept
from modbus.dialect import Dialect
from modbus.identity import Identity

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

_KEY_SIZE = const(7)


class OwnDevice(Device):
    """A device that a CSV describes. Subclass it in a behaviour file to make it do something.

    Attributes:
        values: `values["name"]` is a register in its unit. What you store is rounded to the
            register's type and held within its limits. An unknown name raises KeyError.

    The other members are those of `Device`. An exception in `__init__`, `power_up` or `tick` is
    reported with the behaviour file's name and line.

    Example:
        class Tank(OwnDevice):
            def tick(self, elapsed_ms):
                if self.values["pump"]:
                    self.values["level"] += 0.001 * elapsed_ms
    """

    dialect = Dialect(functions=(1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 22, 23, 43))
    world: OwnWorld
    _sheet: "dict[str, Any]"  # what the CSV says beyond the packed map; `make` gives it

    def __init__(self, image: "Image", port: "Port") -> None:
        sheet = self._sheet
        self.values = Values(image, sheet["scales"], sheet["order"])
        self._record_keys: dict[int, bytes] = {}  # by index, since making one is slow
        super().__init__(image, port)
        objects = {number: text.encode() for number, text in sheet["objects"]}
        self.slave.identity = Identity(sheet["server_id"], objects)

    def _make_world(self) -> OwnWorld:
        return OwnWorld(self.image, self.values)

    def power_up(self) -> None:
        order = self.values.order
        self.values.reorder(self.values.factory_order)  # which the map's defaults are in
        super().power_up()
        self.values.reorder(order)

    def factory_reset(self) -> None:
        self.values.reorder(self.values.factory_order)
        super().factory_reset()

    def kept(self) -> "dict[str, Any]":
        """Return the values that differ from their defaults, so that a new default takes effect.

        Each record is a key, a size and the bytes: JSON has no NaN, and a board has no 64-bit
        floats and no room for hundreds of names.
        """
        values, keys = self.values, self._record_keys
        changed = [
            index
            for index in range(self.image.map.count)
            if is_kept(self.image, index) and not values.is_default(index)
        ]
        missing = {index for index in changed if index not in keys}
        if missing:
            for index, name in self.image.map.names.numbered():
                if index in missing:
                    keys[index] = self._key(index, name)
        records = bytearray()
        for index in changed:
            raw = self.image.highest_first(index)
            records.extend(keys[index] + bytes([len(raw)]) + raw)
        order = None if values.order == values.factory_order else values.order
        return {"records": b2a_base64(records).decode(), "order": order}

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore the values. One that no longer fits its row of the CSV keeps its default."""
        records = a2b_base64(kept["records"])
        starts, at = {}, 0
        while at < len(records):
            starts[records[at : at + _KEY_SIZE]] = start = at + _KEY_SIZE + 1
            at = start + records[start - 1]
        for index, name in self.image.map.names.numbered():
            key = self._key(index, name) if is_kept(self.image, index) else b""
            start = starts.get(key, 0)
            if start:
                self._record_keys[index] = key
                import_bytes(self.image, index, records[start : start + self.image.map.size(index)])
        if kept.get("order") is not None:
            self.values.reorder(kept["order"])

    def settings_mark(self) -> object:
        """Return the settings' checksum, ignoring waveforms, which would wear the flash."""
        image, data = self.image, self.image.data
        moving = [(image.map.offset(index), image.map.size(index)) for index in self.world.moving()]
        before = [data[at : at + size] for at, size in moving]
        for at, size in moving:
            data[at : at + size] = bytes(size)
        mark = super().settings_mark()
        for (at, size), content in zip(moving, before):
            data[at : at + size] = content
        return mark, self.values.order

    def _key(self, index: int, name: str) -> bytes:
        """Return a register's key in the state: a hash of its name, type and scale."""
        times, over = self.values.scale(index)
        kind, size = self.image.map.kind(index), self.image.map.size(index)
        description = f"{name} {kind} {size} {times}/{over}"
        return sha256(description.encode()).digest()[:_KEY_SIZE]


class _WithoutBehaviour(OwnDevice):
    def tick(self, elapsed_ms: int) -> None:
        if self.world.waveforms:
            self.world.waveforms.tick(elapsed_ms)


def make(image: "Image", port: "Port", code: "list[str] | None", **sheet: "Any") -> Device:
    """Make the device. `code` is the name and the text of its behaviour file, if it has one."""
    if code:
        from devices.own import behaviour

        return behaviour.make(image, port, sheet, *code)
    device: Device = type("Plain", (_WithoutBehaviour,), {"_sheet": sheet})(image, port)
    return device
