"""Parsers for the world's values and for the arguments of its actions.

A parser is called with a JSON value, or with its text as typed on a command line. It returns the
checked value, or raises a ValueError that says what it expects, such as "0 or 1".
"""

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Parser = Callable[[Any], Any]

MILLION = 1_000_000


class Whole:
    """A whole number from `low` to `high`. Text may be hex, as in 0x1F."""

    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high

    def __call__(self, value: "Any") -> int:
        try:
            if isinstance(value, str):
                value = int(value, 16 if value[:2].lower() == "0x" else 10)
            if value == int(value) and self.low <= value <= self.high:
                return int(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"a whole number from {self.low} to {self.high}")


class Real:
    """A number from `low` to `high`, returned as a float."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high

    def __call__(self, value: "Any") -> float:
        try:
            # MicroPython reads "." as 0.
            if self.low <= float(value) <= self.high and any(c.isdigit() for c in str(value)):
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"a number from {self.low} to {self.high}")


class Decimal(Real):
    """A number, returned in millionths. Plain digits stay exact, also with 32-bit floats."""

    def __call__(self, value: "Any") -> int:
        number = super().__call__(value)
        whole, _, fraction = str(value).partition(".")
        if (whole.lstrip("-") + fraction).isdigit() and len(fraction) <= 6:
            return int(whole + fraction + "0" * (6 - len(fraction)))
        return round(number * MILLION)


class Choice:
    """One of these lower-case words, given in any case."""

    def __init__(self, *words: str) -> None:
        self._words = words

    def __call__(self, value: "Any") -> str:
        if not isinstance(value, str) or value.lower() not in self._words:
            raise ValueError("one of " + ", ".join(self._words))
        return value.lower()


def text(value: "Any") -> str:
    if not isinstance(value, str):
        raise ValueError("text")
    return value


_WORDS = {"true": 1, "false": 0, "on": 1, "off": 0, "0": 0, "1": 1}


def flag(value: "Any") -> int:
    """Return 1 for 1, true or on, and 0 for 0, false or off."""
    if isinstance(value, (list, dict)) or str(value).lower() not in _WORDS:
        raise ValueError("0 or 1")
    return _WORDS[str(value).lower()]


class Optional:
    """An action's argument that may be left out."""

    def __init__(self, parse: "Parser") -> None:
        self._parse = parse

    def __call__(self, value: "Any") -> "Any":
        return self._parse(value)
