"""Uses the other names that modtwin 0.1 offered a behaviour file."""

import compat
from devices import Device
from devices.own import OwnDevice
from devices.parsers import MILLION, Choice, Decimal, Optional, Whole, flag, text
from devices.world import Mistake
from modbus import dialect
from modbus.dialect import Dialect
from modbus.image import SETTING
from modbus.registers import Table


class Members(OwnDevice):
    dialect = Dialect(functions=(3, 4, 6), codes={dialect.OUT_OF_RANGE: dialect.DEVICE_FAILURE})

    def __init__(self, image, port):
        super().__init__(image, port)
        assert isinstance(self, Device)
        self.mode, self.note, self.armed = "slow", "", 0
        self.refusals = self.changes = self.starts = self.resets = 0
        self.world.attributes(self, mode=Choice("slow", "fast"), note=text, armed=flag)
        for name in ("refusals", "changes", "starts", "resets"):
            self.world.value(name, lambda name=name: getattr(self, name))
        self.world.value("about_limit", self.about_limit)
        self.world.action("add", self.add, amount=Decimal(0, 100), times=Optional(Whole(1, 9)))

    def table(self, name, most):
        return Table(self.image, self.image.tables[name], most)

    def about_limit(self):
        image = self.image
        index = image.find("limit")
        return [image.size(index), image.role(index) == SETTING, image.limits(index), image.count]

    def add(self, amount, times=1):
        if not self.armed:
            raise Mistake("arm it first")
        self.image["seen"] += times * amount // MILLION

    def noticed(self, reason):
        self.refusals += reason == dialect.OUT_OF_RANGE

    def tick(self, elapsed_ms):
        assert compat.ticks_diff(compat.ticks_ms(), compat.ticks_ms()) <= 0
        self.changes += self.world.changed
        self.world.changed = False

    def power_up(self):
        super().power_up()
        self.starts += 1

    def factory_reset(self):
        super().factory_reset()
        self.resets += 1

    def mount(self, shelf):
        self.has_folder = bool(shelf.folder)

    def kept(self):
        return dict(super().kept(), note=self.note)

    def restore(self, kept, off_seconds):
        super().restore(kept, off_seconds)
        self.note = kept["note"] if self.has_folder else ""

    def settings_mark(self):
        return super().settings_mark(), self.note
