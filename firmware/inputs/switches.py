"""Inputs of which only the level matters. They need no sampler, which takes a board 25 kB."""

from compat import TYPE_CHECKING
from devices.parsers import flag
from devices.world import Mistake, World
from inputs import WIRED

if TYPE_CHECKING:
    from ports.interface import Port


class Switches:
    def __init__(self, port: "Port", world: World, names: tuple[str, ...]) -> None:
        """The first ones are on a board's pins, and a test sets the others by these names."""
        self.closed = 0  # a bit for each
        self._pins, self._closed_level = port.switches(len(names))
        for index, name in enumerate(names):
            world.value(name, self._level, self._hold, flag, which=index)

    def scan(self) -> bool:
        """Returns whether one has moved."""
        before = self.closed
        for index in range(len(self._pins)):
            self._set(index, self._pins[index]() == self._closed_level)
        return self.closed != before

    def _level(self, index: int) -> int:
        return self.closed >> index & 1

    def _hold(self, index: int, level: int) -> None:
        if index < len(self._pins):
            raise Mistake(WIRED.format(index + 1))
        self._set(index, level)

    def _set(self, index: int, level: int) -> None:
        self.closed = self.closed & ~(1 << index) | level << index
