"""A device's world: what a test can get, set and do, and a master cannot."""

import math

from compat import TYPE_CHECKING
from modbus import codec
from modbus.image import LIVE, Image

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    Parser = Callable[[Any], Any]

MILLION = 1_000_000


class Mistake(Exception):
    """A wrong request. Its argument is a sentence for the user."""


class Unknown(Mistake):
    """Arguments: what kind of name, the name, and the known ones (None if they are many)."""


# Parsers take a JSON value or its text, as typed on a command line. They return it checked, or
# raise a ValueError that says what they expect.


class Whole:
    def __init__(self, low: int, high: int) -> None:
        self._low, self._high = low, high

    def __call__(self, value: "Any") -> int:
        try:
            if isinstance(value, str):
                value = int(value, 16 if value[:2].lower() == "0x" else 10)
            if value == int(value) and self._low <= value <= self._high:
                return int(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"a whole number from {self._low} to {self._high}")


class Real:
    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high

    def __call__(self, value: "Any") -> float:
        try:
            has_digits = any(
                letter.isdigit() for letter in str(value)
            )  # MicroPython reads "." as 0
            if has_digits and self._low <= float(value) <= self._high:
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"a number from {self._low} to {self._high}")


class Decimal(Real):
    """A number, returned in millionths. Plain digits stay exact, also with 32-bit floats."""

    def __call__(self, value: "Any") -> int:
        number = super().__call__(value)
        whole, _, fraction = str(value).partition(".")
        if (whole + fraction).isdigit() and len(fraction) <= 6:
            return int(whole + fraction + "0" * (6 - len(fraction)))
        return round(number * MILLION)


def text(value: "Any") -> str:
    if not isinstance(value, str):
        raise ValueError("text")
    return value


_WORDS = {"true": 1, "false": 0, "on": 1, "off": 0, "0": 0, "1": 1}


def flag(value: "Any") -> int:
    if str(value).lower() not in _WORDS:
        raise ValueError("0 or 1")
    return _WORDS[str(value).lower()]


class Optional:
    """An action's argument that may be left out."""

    def __init__(self, parse: "Parser") -> None:
        self._parse = parse

    def __call__(self, value: "Any") -> "Any":
        return self._parse(value)


class World:
    """The values and actions that a device declares, and all of its registers by name."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self._values: dict[str, tuple[Any, Any, Any, int]] = {}
        self._actions: dict[str, tuple[Callable[..., None], dict[str, Parser]]] = {}

    def value(
        self,
        name: str,
        read: "Callable[..., object]",
        write: "Callable[..., None] | None" = None,
        parse: "Parser | None" = None,
        count: int = 0,
    ) -> None:
        """With a `count` it declares name1, name2 and so on, whose functions get 0, 1, … first."""
        self._values[name] = (read, write, parse, count)

    def attribute(self, owner: object, name: str, parse: "Parser") -> None:
        """Declare a value that is simply kept in an attribute."""
        self.value(name, lambda: getattr(owner, name), lambda new: setattr(owner, name, new), parse)

    def action(self, name: str, act: "Callable[..., None]", **arguments: "Parser") -> None:
        self._actions[name] = (act, arguments)

    def names(self) -> "Iterator[str]":
        for name, (_, _, _, count) in sorted(self._values.items()):
            for number in range(count or 1):
                yield f"{name}{number + 1}" if count else name
        yield from self._image.names()

    def actions(self) -> dict[str, list[str]]:
        return {name: sorted(arguments) for name, (_, arguments) in self._actions.items()}

    def get(self, name: str) -> object:
        read, _, _, which = self._look_up(name)
        value = read(*which)
        # JSON has no word for infinity or NaN.
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def set(self, values: "dict[str, Any]") -> None:
        """Check them all, then set them: registers in the order of the map, then the others."""
        writes = []
        for name, value in values.items():
            _, write, parse, which = self._look_up(name)
            if not write:
                raise Mistake(f"{name} cannot be set: the device works it out")
            index = self._image.find(name)
            rank = (index < 0, index, name)
            writes.append((rank, write, which + (_parsed(name, parse, value),)))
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
        act(**{name: _parsed(name, parsers[name], value) for name, value in arguments.items()})

    def _look_up(self, name: str) -> "tuple[Any, Any, Any, tuple[int, ...]]":
        """How to read, write and parse a value, and the arguments that say which one."""
        read, write, parse, count = self._values.get(name, (None, None, None, 0))
        if read and not count:
            return read, write, parse, ()
        family = name.rstrip("0123456789")
        if family in self._values and family != name:
            read, write, parse, count = self._values[family]
            number = int(name[len(family) :])
            if 1 <= number <= count:
                return read, write, parse, (number - 1,)
            if count:
                raise Mistake(
                    f"unknown name {name!r}; this device has {family}1 to {family}{count}"
                )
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
        if kind >= codec.FLOAT32:
            return Real(*(image.limits(index) or (-3.4e38, 3.4e38)))(value)
        span = 1 << 8 * image.size(index)
        low = -span // 2 if kind in (codec.INT16, codec.INT32, codec.INT64) else 0
        limits = image.limits(index) or (low, low + span - 1)
        return Whole(int(limits[0]), int(limits[1]))(value)

    def _write_register(self, index: int, value: "Any") -> None:
        self._image[index] = value
        self._image.changed(index, index + 1)


def _parsed(name: str, parse: "Parser", value: "Any") -> "Any":
    try:
        return parse(value)
    except ValueError as expected:
        shown = "that" if isinstance(value, (list, dict)) else value
        raise Mistake(f"{name} must be {expected}, not {shown!r}") from None
