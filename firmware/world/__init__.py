"""A device's *world*: the values that a test can get and set, and the actions that it can do.

The world is everything around the device, such as the load on a scale or the level on an input.
It is reached over the control channel, so a Modbus master cannot see it.
"""

import math

from compat import TYPE_CHECKING
from world.errors import UnknownName, UsageError
from world.parsers import Optional

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from world.parsers import Parser
    from world.registers import NamedRegisters


class _Value:
    """How to read, write and parse one value. `read` and `write` get the `selector` first."""

    count = 0  # if not 0, this stands for so many numbered values
    names: list[str] | None = None  # or for these
    register = -1  # its index, if it is a register

    def __init__(self, read: "Any", write: "Any", parse: "Any", *selector: object) -> None:
        self.read, self.write, self.parse, self.selector = read, write, parse, selector


class World:
    """The values and actions that a device declares, and all of its registers by name."""

    def __init__(self, registers: "NamedRegisters") -> None:
        self.registers = registers
        self._values: dict[str, _Value] = {}
        self._attribute_groups: list[tuple[object, str, dict[str, Parser]]] = []
        self._actions: dict[str, tuple[Callable[..., object], dict[str, Parser]]] = {}
        self._listeners: list[Callable[[], None]] = []

    # For a device

    def value(
        self,
        name: str,
        read: "Callable[..., object]",
        write: "Callable[..., None] | None" = None,
        parse: "Parser | None" = None,
        count: int = 0,
        which: int | None = None,
    ) -> None:
        """Declare a value that functions read and write.

        Args:
            name: Its name for `get` and `set`.
            read: Returns the value.
            write: Gets the parsed value. Without it, the value cannot be set.
            parse: One of `world.parsers`. It is required with `write`.
            count: Declares name1, name2 and so on. The functions then get 0, 1, … first.
            which: A first argument for the functions, so that they can serve several names.

        Example:
            self.world.value("alarm_led", lambda: "on" if self.alarm else "off")
        """
        value = self._values[name] = _Value(read, write, parse)
        if which is not None:
            value.selector = (which,)
        if count:
            value.count = count

    def family(
        self,
        names: list[str],
        read: "Callable[..., object]",
        write: "Callable[..., None]",
        parse: "Parser",
    ) -> None:
        """Declare several values alike. The functions get a name's place in `names` first."""
        value = _Value(read, write, parse)
        value.names = names
        for name in names:
            self._values[name] = value

    def attributes(self, owner: object, prefix: str = "", **parsers: "Parser") -> None:
        """Declare values that are attributes of `owner`. Their names get the `prefix`.

        Example:
            self.world.attributes(self, ambient=Real(-40, 60))
        """
        self._attribute_groups.append((owner, prefix, parsers))

    def action(self, name: str, act: "Callable[..., object]", **arguments: "Parser") -> None:
        """Declare an action. `act` gets its parsed arguments by keyword, and may raise UsageError.

        Example:
            self.world.action("fill", self.fill, litres=Real(0, 500))
        """
        self._actions[name] = (act, arguments)

    def on_change(self, listener: "Callable[[], None]") -> None:
        """Call `listener()` after each `set` and `do`."""
        self._listeners.append(listener)

    # For the control channel

    def names(self) -> "Iterator[str]":
        for name in sorted(self._values):
            count = self._values[name].count
            for number in range(count or 1):
                yield f"{name}{number + 1}" if count else name
        for _, prefix, parsers in self._attribute_groups:
            yield from [prefix + name for name in sorted(parsers)]
        yield from self.registers.names()

    def names_page(self, start: int, end: int) -> "Iterator[str]":
        for at, name in enumerate(self.names()):
            if at >= end:
                return
            if at >= start:
                yield name

    def actions(self) -> dict[str, list[str]]:
        """Return the names of each action's arguments."""
        return {name: sorted(arguments) for name, (_, arguments) in self._actions.items()}

    def get(self, name: str) -> object:
        """Return a value. Infinity and NaN come as text, since JSON has no such numbers."""
        found = self.look_up(name)
        value = found.read(*found.selector)
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def set(self, values: "dict[str, Any]") -> None:
        """Check all the values, then set them.

        Registers come first, in the map's order; then other values by name, numbered ones last.
        """
        writes = []
        for name, given in values.items():
            value = self.look_up(name)
            if not value.write:
                raise UsageError(f"{name} cannot be set: the device works it out")
            rank = (0, value.register, "") if value.register >= 0 else (1, name[-1].isdigit(), name)
            writes.append((rank, value, parse_value(name, value.parse, given)))
        try:
            for _, value, parsed in sorted(writes, key=lambda write: write[0]):
                value.write(*(value.selector + (parsed,)))
        finally:
            self._notify()

    def do(self, action: str, arguments: "dict[str, Any]") -> None:
        parsed = self.parse_arguments(action, arguments)
        try:
            self._actions[action][0](**parsed)
        finally:
            self._notify()

    def parse_arguments(self, action: str, arguments: "dict[str, Any]") -> "dict[str, Any]":
        if action not in self._actions:
            raise UnknownName("action", action, sorted(self._actions))
        _, parsers = self._actions[action]
        for name in arguments:
            if name not in parsers:
                raise UnknownName("argument", name, sorted(parsers))
        for name in sorted(parsers):
            if name not in arguments and not isinstance(parsers[name], Optional):
                raise UsageError(f"{action} needs {name}=…")
        return {name: parse_value(name, parsers[name], value) for name, value in arguments.items()}

    def look_up(self, name: str) -> _Value:
        """Return how to read, parse and write a value. Raises UsageError."""
        value = self._values.get(name)
        if value and value.names:
            return _Value(value.read, value.write, value.parse, value.names.index(name))
        if value and not value.count:
            return value
        return self._attribute(name) or self._numbered(name) or self._register(name)

    def _notify(self) -> None:
        for listener in self._listeners:
            listener()

    def _attribute(self, name: str) -> _Value | None:
        for owner, prefix, parsers in self._attribute_groups:
            attribute = name[len(prefix) :]
            if name.startswith(prefix) and attribute in parsers:
                return _Value(getattr, setattr, parsers[attribute], owner, attribute)
        return None

    def _numbered(self, name: str) -> _Value | None:
        stem = name.rstrip("0123456789")
        family = self._values.get(stem)
        if stem == name or not family or not family.count:
            return None
        number = int(name[len(stem) :])
        if not 1 <= number <= family.count:
            known = f"{stem}1 to {stem}{family.count}"
            raise UsageError(f"unknown name {name!r}; this device has {known}")
        return _Value(family.read, family.write, family.parse, number - 1)

    def _register(self, name: str) -> _Value:
        registers = self.registers
        index = registers.find(name)
        if index < 0:
            raise UnknownName("name", name, None)
        write = registers.write if registers.can_set(index) else None
        value = _Value(registers.read, write, lambda given: registers.parse(index, given), index)
        value.register = index
        return value


def parse_value(name: str, parse: "Parser", value: "Any") -> "Any":
    try:
        return parse(value)
    except ValueError as expected:
        shown = "that" if isinstance(value, (list, dict)) else value
        raise UsageError(f"{name} must be {expected}, not {shown!r}") from None
