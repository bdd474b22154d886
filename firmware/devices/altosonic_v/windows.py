"""The write windows of section 7.6: a parameter takes a value for 30 s after its command."""

import struct

from compat import const
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from world import World
from world.parsers import Whole

_OPEN_SECONDS = const(30)
_FLOAT_BYTES = const(4)

# Parameters that select one of a few options.
_CORRECTION_TYPE = const(2)
_DENSITY_TYPE = const(3)
_FLUID_TYPE = const(4)
_LOW_FLOW_ONLY = const(23)  # the last of the API and external meter data
_SELECTIONS = (_CORRECTION_TYPE, _DENSITY_TYPE, _FLUID_TYPE, _LOW_FLOW_ONLY)


class Window:
    """A group of parameters that a host may write for a time.

    `enable`, `changed` and `save` are points of the command field, or 0 for none. `countdown` is
    the parameter that shows the time left, and the group is the `count` parameters after it.
    """

    def __init__(self, enable: int, changed: int, save: int, countdown: int, count: int) -> None:
        self.enable, self.changed, self.save, self.countdown = enable, changed, save, countdown
        self.parameters = range(countdown + 1, countdown + 1 + count)
        self.cycles_left = 0


class Windows:
    def __init__(self, layout: Layout, world: World) -> None:
        self._commands, self._parameters = layout.commands, layout.parameters
        self._limits = layout.limits
        first = layout.parameters.first
        for point in _SELECTIONS:  # floats that take whole numbers only
            low, high = layout.limits(point)
            world.registers.set_parser(first + point - 1, Whole(int(low), int(high)))
        world.registers.watchers.add(first, layout.parameters.points, self._set_by_test)
        self._all = (
            Window(201, 68, 69, 1, 13),  # API
            Window(221, 70, 71, 21, 2),  # external meter
            Window(230, 0, 0, 76, 1),  # system time, which has no countdown and no save
            Window(231, 232, 233, 31, 9),  # Solartron 1
            Window(234, 235, 236, 41, 9),  # Solartron 2
            Window(237, 238, 239, 51, 7),  # Sarasota 1
            Window(240, 241, 242, 59, 7),  # Sarasota 2
            Window(243, 244, 245, 78, 10),  # overrides
        )
        self.save_all()

    def saved(self, point: int) -> float:
        return float(struct.unpack_from(">f", self.stored, _FLOAT_BYTES * (point - 1))[0])

    def save_all(self) -> None:
        field = self._parameters
        self.stored = field.data[field.offset(1) : field.offset(field.points + 1)]

    def parse_stored(self, kept: str) -> bytearray:
        """Decode `stored` from hex. Raise ValueError for a wrong length or a value out of range."""
        stored = bytearray(bytes.fromhex(kept))
        if len(stored) != len(self.stored):
            raise ValueError
        for point in range(1, self._parameters.points + 1):
            low, high = self._limits(point)
            if not low <= struct.unpack_from(">f", stored, _FLOAT_BYTES * (point - 1))[0] <= high:
                raise ValueError
        return stored

    def power_up(self) -> None:
        for window in self._all:
            window.cycles_left = 0
            for point in window.parameters:
                self._parameters[point] = self.saved(point)

    def find(self, point: int) -> Window | None:
        for window in self._all:
            if point in window.parameters:
                return window
        return None

    def accept(self, window: Window, point: int, value: float, low_flow: bool) -> bool:
        """Return whether to accept a host's new value, and flag the change.

        The caller has checked its limits. API and external meter data have a flag for each point.
        """
        is_api_or_external = point <= _LOW_FLOW_ONLY
        if not window.cycles_left or (point in _SELECTIONS and value != int(value)):
            return False
        if is_api_or_external and self._parameters[_LOW_FLOW_ONLY] and not low_flow:
            return False
        if window.changed:
            self._commands[window.changed] = 1
            if is_api_or_external:
                self._commands[window.enable + point - window.countdown] = 1
        return True

    def _set_by_test(self, position: int) -> None:
        """Save a parameter at once, as if it came from the flow computer's keyboard."""
        point = position + 1
        window = self.find(point)
        if window and window.save:
            self._save(point)

    def command(self, point: int, on: int) -> None:
        """Open, close or save the window that this command belongs to, if any.

        A 1 that is written again does not keep a window open for longer.
        """
        for window in self._all:
            if point == window.enable:
                self._set_time_left(window, on and (window.cycles_left or cycles_in(_OPEN_SECONDS)))
            elif point == window.save and on:
                for parameter in window.parameters:
                    self._save(parameter)
                self._commands[window.save] = self._commands[window.changed] = 0
                self._set_time_left(window, 0)

    def run(self, cycles: int) -> None:
        for window in self._all:
            if window.cycles_left:
                self._set_time_left(window, max(0, window.cycles_left - cycles))

    def _set_time_left(self, window: Window, cycles: int) -> None:
        window.cycles_left = cycles
        self._commands[window.enable] = cycles > 0
        if window.save:
            self._parameters[window.countdown] = min(cycles * CYCLE_MS / 1000, _OPEN_SECONDS)

    def _save(self, point: int) -> None:
        struct.pack_into(">f", self.stored, _FLOAT_BYTES * (point - 1), self._parameters[point])
