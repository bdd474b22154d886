"""A user's own device, from a CSV and perhaps a Python file. docs/own-device.md describes it."""

from compat import TYPE_CHECKING, Buffer, const
from devices import Device
from devices.own.records import Records
from devices.own.values import Values
from devices.own.world import OwnWorld
from modbus.dialect import MALFORMED, Dialect
from modbus.identity import Identity
from modbus.register_map import LIVE, SETTING
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from modbus.registers import Table
    from ports.interface import Port

_FORMAT = const(2)  # of the options. Format 1 has only some of its keys, and no number
_BUILT_IN_FUNCTIONS = (1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 20, 21, 22, 23, 43)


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
        hooks = sheet.get("hooks")
        self.values = Values(image, sheet)
        self.unit_id_register = sheet.get("unit_id_register")
        self._adapt_dialect([code for code, _ in hooks.functions] if hooks else [])
        feed_watchdog = getattr(port, "feed_watchdog", lambda: None)  # only a board has one
        self._records = Records(image, self.values, feed_watchdog)
        self._tables = None
        has_quirks = any(key in sheet for key in ("gaps_read_zero", "partial_writes", "write_only"))
        if has_quirks or self.values.fields or (hooks and (hooks.reads or hooks.writes)):
            from devices.own.tables import Tables

            self._tables = Tables(image, self.values, sheet)
            if hooks:
                hooks.attach_to_tables(self._tables)
        super().__init__(image, port)
        objects = {number: text.encode() for number, text in sheet["objects"]}
        self.slave.identity = Identity(sheet["server_id"], objects)
        self._replace_functions()

    def _adapt_dialect(self, handled: list[int]) -> None:
        """Add the map's quirks to the dialect, and take out the codes that hooks have `handled`."""
        rules, quirks = self.dialect, self._sheet.get("dialect", {})
        if rules is OwnDevice.dialect:
            if not quirks and "hooks" not in self._sheet:
                return
            rules = self.dialect = Dialect()  # of its own, since it changes
        if rules.functions is Device.dialect.functions:  # it names none
            rules.functions = OwnDevice.dialect.functions
        for name, value in quirks.items():
            setattr(rules, name, value)
        rules.functions = tuple(code for code in rules.functions if code not in handled)
        for code in rules.functions:
            if code not in _BUILT_IN_FUNCTIONS:
                raise UsageError(
                    f"function {code} is not built in; answer it in the behaviour file, "
                    f"with @device.on_function({code})"
                )

    def _replace_functions(self) -> None:
        slave, codes = self.slave, self.dialect.functions
        if "server_id_reply" in self._sheet and 17 in codes:
            reply = bytes.fromhex(self._sheet["server_id_reply"])
            slave.set_function(17, (_report_fixed_id, reply))
        if self._tables and (self._tables.gaps_read_zero or self._tables.hides_rows()):
            from devices.own.tables import OwnTable, read_bits

            for code in (1, 2):
                if code in codes and isinstance(slave.function(code)[1], OwnTable):
                    slave.set_function(code, (read_bits, slave.function(code)[1]))

    def _make_world(self) -> OwnWorld:
        return OwnWorld(self.image, self.values)

    def table(self, name: str, most: int) -> "Table":
        if name == "input" and "one_map" in self._sheet:
            name = "holding"
        if self._tables:
            return self._tables.make(name, most, self.dialect.writes_run_on)
        return super().table(name, most)

    def power_up(self) -> None:
        order = self.values.order
        self.values.reorder(self.values.factory_order)  # which the map's defaults are in
        super().power_up()
        self.values.restore_fields(LIVE)
        self.values.reorder(order)

    def factory_reset(self) -> None:
        self.values.reorder(self.values.factory_order)
        super().factory_reset()
        self.values.restore_fields(SETTING)

    def kept(self) -> "dict[str, Any]":
        """Return the values that differ from their defaults, so that a new default takes effect."""
        values = self.values
        kept = self._records.kept()
        kept["order"] = None if values.order == values.factory_order else values.order
        return kept

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore the values. One that no longer fits its row of the CSV keeps its default."""
        self._records.restore(kept)
        if kept.get("order") is not None:
            self.values.reorder(kept["order"])

    def settings_mark(self) -> object:
        """Return the settings' checksum, ignoring waveforms, which would wear the flash."""
        image, data, values = self.image, self.image.data, self.values
        rows = [values.carrier(index) for index in self.world.moving()]
        moving = [(image.map.offset(index), image.map.size(index)) for index in rows]
        before = [data[at : at + size] for at, size in moving]
        for at, size in moving:
            data[at : at + size] = bytes(size)
        mark = super().settings_mark(), values.fields and values.fields.settings()
        for (at, size), content in zip(moving, before):
            data[at : at + size] = content
        return mark, values.order


class _WithoutBehaviour(OwnDevice):
    def tick(self, elapsed_ms: int) -> None:
        if self.world.waveforms:
            self.world.waveforms.tick(elapsed_ms)


def _report_fixed_id(data: bytes, message: Buffer, size: int) -> int:
    """Answer function 17 with the bytes that the map gives."""
    if size != 2:
        return MALFORMED
    message[2 : 3 + len(data)] = bytes([len(data)]) + data
    return 3 + len(data)


def make(image: "Image", port: "Port", code: "list[str] | None", **sheet: "Any") -> Device:
    """Make the device. `code` is the name and the text of its behaviour file, if it has one."""
    if sheet.get("format", 1) > _FORMAT:
        raise ValueError(f"device format {sheet['format']} is newer than {_FORMAT}")
    if code:
        from devices.own import behaviour

        return behaviour.make(image, port, sheet, *code)
    device: Device = type("Plain", (_WithoutBehaviour,), {"_sheet": sheet})(image, port)
    return device
