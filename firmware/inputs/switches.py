"""Inputs of which only the level matters. They need no sampler, which takes a board 25 kB."""

from compat import TYPE_CHECKING
from inputs import WIRED_INPUT_ERROR
from world import World
from world.errors import UsageError
from world.parsers import flag

if TYPE_CHECKING:
    from inputs.interface import InputPins


class Switches:
    def __init__(self, pins: "InputPins", world: World, names: tuple[str, ...]) -> None:
        """Declare the inputs by name. Those without a pin on the board are set by a test."""
        self.closed = 0  # a bit for each
        self._pins, self._closed_level = pins.switches(len(names))
        for index, name in enumerate(names):
            world.value(name, self._level, self._hold, flag, which=index)

    def scan(self) -> bool:
        """Read the pins. Return whether an input has changed."""
        before = self.closed
        for index in range(len(self._pins)):
            self._set(index, self._pins[index]() == self._closed_level)
        return self.closed != before

    def _level(self, index: int) -> int:
        return self.closed >> index & 1

    def _hold(self, index: int, level: int) -> None:
        if index < len(self._pins):
            raise UsageError(WIRED_INPUT_ERROR.format(index + 1))
        self._set(index, level)

    def _set(self, index: int, level: int) -> None:
        self.closed = self.closed & ~(1 << index) | level << index
