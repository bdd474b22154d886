"""The write windows of section 7.6: a parameter takes a value for 30 s after its command."""

import struct

from compat import const
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from devices.world import World

_OPEN_SECONDS = const(30)
_WHOLE_NUMBERS = (2, 3, 4, 23)  # parameters that choose something
_LOW_FLOW_ONLY = const(23)


class Window:
    """Its fields are points: commands, but for `countdown` and the parameters after it."""

    def __init__(self, enable: int, changed: int, save: int, countdown: int, count: int) -> None:
        self.enable, self.changed, self.save, self.countdown = enable, changed, save, countdown
        self.parameters = range(countdown + 1, countdown + 1 + count)
        self.cycles_left = 0


class Windows:
    def __init__(self, layout: Layout, world: World) -> None:
        self._commands, self._parameters = layout.commands, layout.parameters
        self._limits = layout.limits
        world.choices = [layout.parameters.first + point - 1 for point in _WHOLE_NUMBERS]
        self._all = (
            Window(201, 68, 69, 1, 13),  # API
            Window(221, 70, 71, 21, 2),  # external meter
            Window(230, 0, 0, 76, 1),  # system time, which has no countdown and no save
            Window(231, 232, 233, 31, 9),  # Solartron 1
            Window(234, 235, 236, 41, 9),
            Window(237, 238, 239, 51, 7),  # Sarasota 1
            Window(240, 241, 242, 59, 7),
            Window(243, 244, 245, 78, 10),  # overrides
        )
        self.save_all()

    def saved(self, point: int) -> float:
        return float(struct.unpack_from(">f", self.stored, 4 * (point - 1))[0])

    def save_all(self) -> None:
        field = self._parameters
        self.stored = field.data[field.offset(1) : field.offset(field.points + 1)]

    def checked(self, kept: str) -> bytearray:
        """What `stored` was, from its hex. A ValueError if no host can have saved that."""
        stored = bytearray(bytes.fromhex(kept))
        if len(stored) != len(self.stored):
            raise ValueError
        for point in range(1, self._parameters.points + 1):
            low, high = self._limits(point)
            if not low <= struct.unpack_from(">f", stored, 4 * (point - 1))[0] <= high:
                raise ValueError
        return stored

    def power_up(self) -> None:
        for window in self._all:
            window.cycles_left = 0
            for point in window.parameters:
                self._parameters[point] = self.saved(point)

    def of(self, point: int) -> Window | None:
        for window in self._all:
            if point in window.parameters:
                return window
        return None

    def admit(self, window: Window, point: int, value: float, low_flow: bool) -> bool:
        """Whether a host's value, which is within its limits, is taken. If so, it is flagged."""
        listed = point <= _LOW_FLOW_ONLY  # API and external meter data: each has a flag of its own
        if not window.cycles_left or (point in _WHOLE_NUMBERS and value != int(value)):
            return False
        if listed and self._parameters[_LOW_FLOW_ONLY] and not low_flow:
            return False
        if window.changed and value != self._parameters[point]:
            self._commands[window.changed] = 1
            if listed:
                self._commands[window.enable + point - window.countdown] = 1
        return True

    def keyed_in(self, point: int) -> None:
        """What a test sets is saved at once, as from the flow computer's keys."""
        window = self.of(point)
        if window and window.save:
            self._save(point)

    def command(self, point: int, on: int) -> None:
        for window in self._all:
            if point == window.enable:
                self._open(window, cycles_in(_OPEN_SECONDS) if on else 0)
            elif point == window.save and on:
                for parameter in window.parameters:
                    self._save(parameter)
                self._commands[window.save] = self._commands[window.changed] = 0
                self._open(window, 0)

    def run(self, cycles: int) -> None:
        for window in self._all:
            if window.cycles_left:
                self._open(window, max(0, window.cycles_left - cycles))

    def _open(self, window: Window, cycles: int) -> None:
        window.cycles_left = cycles
        self._commands[window.enable] = cycles > 0
        if window.save:
            self._parameters[window.countdown] = min(cycles * CYCLE_MS / 1000, _OPEN_SECONDS)

    def _save(self, point: int) -> None:
        struct.pack_into(">f", self.stored, 4 * (point - 1), self._parameters[point])
