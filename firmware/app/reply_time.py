"""The settings for a twin's usual reply time. A board loads this only if it starts with one."""

from compat import TYPE_CHECKING
from world.parsers import Real, Whole

if TYPE_CHECKING:
    from app.plant import Plant
    from app.twin import Twin
    from world.parsers import Parser

_SECONDS = Real(0, 30)
_SEED = Whole(0, 1_000_000_000)


class ReplySettings:
    def __init__(self, plant: "Plant", twin: "Twin") -> None:
        """Declare the settings. Call `apply` once the plant's links are open."""
        self.reply_time = self.reply_jitter = 0.0
        self.reply_seed = 0
        self._plant, self._slave = plant, twin.device.slave
        self._applied = (0.0, 0.0, 0)
        world = twin.device.world
        parsers: dict[str, Parser] = {
            "reply_time": _SECONDS,
            "reply_jitter": _SECONDS,
            "reply_seed": _SEED,
        }
        for name in list(parsers):
            if world.registers.find("modbus_" + name) >= 0:  # an older map keeps its register
                del parsers[name]
        world.attributes(self, "modbus_", **parsers)
        world.on_change(self.apply)

    def apply(self) -> None:
        """Put a change into effect. It starts the jitter's sequence again."""
        settings = (self.reply_time, self.reply_jitter, self.reply_seed)
        if self._plant.links and settings != self._applied:
            from tap.timing import set_reply_time

            self._applied = settings
            set_reply_time(self._plant.tap(), self._slave, *settings)
