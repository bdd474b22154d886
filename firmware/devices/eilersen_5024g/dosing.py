"""Coarse and fine dosing up to two limits, and the registration of what was dosed."""

from compat import TYPE_CHECKING
from devices.eilersen_5024g.feeder import Feeder
from devices.eilersen_5024g.scale import MAX_WEIGHT, Scale
from modbus.codec import signed
from world.parsers import Whole

if TYPE_CHECKING:
    from world.parsers import Parser

MAX_AUTO_REGISTER_S = 3600  # the longest delay of an automatic registration

_CHECK_LIMIT = Whole(0, MAX_WEIGHT)
_CHECK_TOTAL = Whole(-0x8000_0000, 0x7FFF_FFFF)


class Dosing:
    """The dosing sequence, and the commands of the control word.

    Limits and totals are weights, in the display's digits. A command returns whether it was
    possible.
    """

    SETTINGS: "dict[str, Parser]" = {
        "fine_limit": _CHECK_LIMIT,
        "coarse_limit": _CHECK_LIMIT,
        "auto_register_ms": Whole(0, 1000 * MAX_AUTO_REGISTER_S),
    }
    TOTALS: "dict[str, Parser]" = {"total_dosed": _CHECK_TOTAL, "weighings": _CHECK_TOTAL}

    def __init__(self, scale: Scale, feeder: Feeder) -> None:
        self._scale = scale
        self._feeder = feeder
        self.total_dosed = self.weighings = 0
        self.fine = self.coarse = False  # fine is on for the whole of a dosing
        self.factory_reset()
        self.power_up()

    def factory_reset(self) -> None:
        self.fine_limit = self.coarse_limit = 0
        self.auto_register_ms = 0

    def power_up(self) -> None:
        self._close_feeder()
        self.last_registered = 0
        self.registration_ready = False
        self._register_in_ms = 0

    def is_busy(self) -> bool:
        return self.fine or self._register_in_ms > 0 or self._feeder.in_flight > 0

    def zero(self) -> bool:
        return not self.fine and self._scale.zero()

    def tare(self) -> bool:
        return not self.fine and self._scale.tare()

    def start(self) -> bool:
        at_limit = self._scale.mass_to_limit(self.fine_limit) <= self._feeder.in_flight
        if self.fine or at_limit or not self._scale.can_weigh():
            return False
        self._feeder.finish_afterflow()
        self.fine = True
        self.registration_ready = False
        self._register_in_ms = 0
        self.check_limits()
        return True

    def stop(self) -> bool:
        if not self.fine:
            return False
        self._close_feeder()
        self._register_in_ms = self.auto_register_ms
        return True

    def register(self) -> bool:
        if not self._scale.can_weigh():
            return False
        self._close_feeder()
        self._register_in_ms = 0
        self.last_registered = self._scale.net()
        self.total_dosed = signed(self.total_dosed + self.last_registered)
        self.weighings = signed(self.weighings + 1)
        self.registration_ready = True
        return True

    def check_limits(self) -> None:
        """End coarse or fine dosing at its limit, and both on a load cell fault."""
        if not self.fine:
            return
        if not self._scale.can_weigh():
            self._close_feeder()
        elif self._scale.mass_to_limit(self.fine_limit) <= 0:
            self.stop()
        else:
            self.coarse = self._scale.mass_to_limit(self.coarse_limit) > 0

    def tick(self, elapsed_ms: int) -> None:
        """Advance from event to event: the two limits, then the automatic registration.

        Any length of time thus takes at most four steps.
        """
        while elapsed_ms and self.fine:
            elapsed_ms -= self._dose(elapsed_ms)
            self.check_limits()
        if 0 < self._register_in_ms <= elapsed_ms:
            elapsed_ms -= self._register_in_ms
            self._wait(self._register_in_ms)
            self.register()
        self._wait(elapsed_ms)

    def _dose(self, max_ms: int) -> int:
        """Feed until the next limit, for at most `max_ms`. Return the ms that it took."""
        feeder = self._feeder
        rate, limit = feeder.fine_rate, self.fine_limit
        if self.coarse:
            rate, limit = feeder.coarse_rate, min(self.coarse_limit, limit)
        taken_ms = feeder.feed(rate, self._scale.mass_to_limit(limit), max_ms)
        self._scale.tick(taken_ms)
        return taken_ms

    def _wait(self, elapsed_ms: int) -> None:
        self._feeder.run_afterflow(elapsed_ms)
        self._scale.tick(elapsed_ms)
        self._register_in_ms = max(0, self._register_in_ms - elapsed_ms)

    def _close_feeder(self) -> None:
        if self.fine:
            self.fine = self.coarse = False
            self._feeder.close()
