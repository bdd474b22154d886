"""A device's world: what a test can get, set and do, and a master cannot."""

import math

from compat import TYPE_CHECKING
from devices.parsers import Optional, Real, Whole, flag, text
from modbus import codec
from modbus.image import LIVE, Image

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from devices.parsers import Parser


class Mistake(Exception):
    """A wrong request. Its argument is a sentence for the user."""


class Unknown(Mistake):
    """Arguments: what kind of name, the name, and the known ones (None if they are many)."""


class World:
    """The values and actions that a device declares, and all of its registers by name."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self.changed = False  # by a `set` or a `do`; the device clears it
        self.is_writing = False  # so that a register's watcher can tell a test from a master
        self.choices: list[int] = []  # registers that are floats, but take whole numbers only
        self._owners: list[tuple[object, str, dict[str, Parser]]] = []
        self._values: dict[str, tuple[Any, Any, Any, int, tuple[int, ...]]] = {}
        self._actions: dict[str, tuple[Callable[..., object], dict[str, Parser]]] = {}

    def value(
        self,
        name: str,
        read: "Callable[..., object]",
        write: "Callable[..., None] | None" = None,
        parse: "Parser | None" = None,
        count: int = 0,
        which: int | None = None,
    ) -> None:
        """With a `count` it declares name1, name2 and so on, whose functions get 0, 1, … first.

        With `which`, the functions get that first, and so can serve several names.
        """
        self._values[name] = (read, write, parse, count, () if which is None else (which,))

    def attributes(self, owner: object, prefix: str = "", **parsers: "Parser") -> None:
        """Declare values that are simply kept in the owner's attributes."""
        self._owners.append((owner, prefix, parsers))

    def action(self, name: str, act: "Callable[..., object]", **arguments: "Parser") -> None:
        self._actions[name] = (act, arguments)

    def names(self) -> "Iterator[str]":
        for name, (_, _, _, count, _) in sorted(self._values.items()):
            for number in range(count or 1):
                yield f"{name}{number + 1}" if count else name
        for _, prefix, parsers in self._owners:
            yield from [prefix + name for name in sorted(parsers)]
        yield from self._image.names()

    def some_names(self, start: int, end: int) -> list[str]:
        return [name for at, name in enumerate(self.names()) if start <= at < end]

    def actions(self) -> dict[str, list[str]]:
        return {name: sorted(arguments) for name, (_, arguments) in self._actions.items()}

    def get(self, name: str) -> object:
        read, _, _, which = self._look_up(name)
        value = read(*which)
        # JSON has no word for infinity or NaN.
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def set(self, values: "dict[str, Any]") -> None:
        """Check them all, then set them: registers as in the map, then others, numbered last."""
        writes = []
        for name, value in values.items():
            _, write, parse, which = self._look_up(name)
            if not write:
                raise Mistake(f"{name} cannot be set: the device works it out")
            is_register = write == self._write_register
            rank = (0, which[0], "") if is_register else (1, name[-1].isdigit(), name)
            writes.append((rank, write, which + (_parsed(name, parse, value),)))
        self.changed = True
        for _, write, arguments in sorted(writes, key=lambda entry: entry[0]):
            write(*arguments)

    def do(self, action: str, arguments: "dict[str, Any]") -> None:
        if action not in self._actions:
            raise Unknown("action", action, sorted(self._actions))
        act, parsers = self._actions[action]
        for name in arguments:
            if name not in parsers:
                raise Unknown("argument", name, sorted(parsers))
        for name in sorted(parsers):
            if name not in arguments and not isinstance(parsers[name], Optional):
                raise Mistake(f"{action} needs {name}=…")
        self.changed = True
        act(**{name: _parsed(name, parsers[name], value) for name, value in arguments.items()})

    def _look_up(self, name: str) -> "tuple[Any, Any, Any, tuple[Any, ...]]":
        """How to read, write and parse a value, and the arguments that say which one."""
        read, write, parse, count, which = self._values.get(name, (None, None, None, 0, ()))
        if read and not count:
            return read, write, parse, which
        for owner, prefix, parsers in self._owners:
            attribute = name[len(prefix) :]
            if name.startswith(prefix) and attribute in parsers:
                return getattr, setattr, parsers[attribute], (owner, attribute)
        family = name.rstrip("0123456789")
        if family in self._values and family != name:
            read, write, parse, count, _ = self._values[family]
            number = int(name[len(family) :])
            if 1 <= number <= count:
                return read, write, parse, (number - 1,)
            if count:
                raise Mistake(
                    f"unknown name {name!r}; this device has {family}1 to {family}{count}"
                )
        return self._look_up_register(name)

    def _look_up_register(self, name: str) -> "tuple[Any, Any, Any, tuple[Any, ...]]":
        image = self._image
        index = image.find(name)
        if index < 0:
            raise Unknown("name", name, None)
        write = self._write_register if image.writable(index) or image.role(index) != LIVE else None
        return image.__getitem__, write, lambda value: self._parse_register(index, value), (index,)

    def _parse_register(self, index: int, value: "Any") -> "Any":
        image = self._image
        kind = image.kind(index)
        if kind >= codec.IPV4:
            image.encode(index, text(value))
            return value
        if kind == codec.BOOL:
            return flag(value)
        if kind >= codec.FLOAT32 and index not in self.choices:
            return Real(*(image.limits(index) or (-3.4e38, 3.4e38)))(value)
        limits = image.limits(index) or codec.span(kind, image.size(index))
        return Whole(int(limits[0]), int(limits[1]))(value)

    def _write_register(self, index: int, value: "Any") -> None:
        self._image[index] = value
        self.is_writing = True
        try:
            self._image.changed(index, index + 1)
        finally:
            self.is_writing = False


def _parsed(name: str, parse: "Parser", value: "Any") -> "Any":
    try:
        return parse(value)
    except ValueError as expected:
        shown = "that" if isinstance(value, (list, dict)) else value
        raise Mistake(f"{name} must be {expected}, not {shown!r}") from None
