"""Reads the text of a `--wire`: NAME=KIND:PIN, and then its options, each after a comma."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from modtwin.errors import ModtwinError, unknown

# Each kind, with its options.
KINDS = {
    "level": ("bit", "active", "debounce"),
    "count": ("scale", "active", "debounce"),
    "frequency": ("scale", "gate", "active", "debounce"),
    "encoder": ("scale", "active"),
    "analog": ("range", "volts"),
    "level-out": ("bit", "active"),
    "duty-out": ("range", "hz", "active"),
    "frequency-out": ("scale", "active"),
}
_OTHER_SPELLINGS = {"analogue": "analog"}
_MAX_LENGTH = 200
_MAX_VOLTS = Fraction("3.3")
_MIN_SPAN_VOLTS = Fraction("0.1")
_NUMBER = re.compile(r"[-+]?[0-9]{1,12}(\.[0-9]{1,12})?(/[1-9][0-9]{0,11})?")
_PIN = re.compile(r"(?:GP|GPIO)?([0-9]{1,3})", re.IGNORECASE | re.ASCII)

Ends = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Wire:
    """One wire. docs/wires.md explains the options; where one is None, the board decides."""

    text: str
    name: str
    kind: str
    pins: tuple[int, ...]
    bit: int | None = None
    active: str | None = None
    debounce: int = 0
    scale: Fraction = Fraction(1)
    gate: int = 1000
    range: Ends = (Fraction(0), Fraction(100))
    volts: Ends | None = None
    hz: int = 1000

    @property
    def is_output(self) -> bool:
        return self.kind.endswith("-out")

    def error(self, problem: object) -> ModtwinError:
        return ModtwinError(f"--wire {self.text}: {problem}")


def parse_wire(text: str) -> Wire:
    name, _, rest = text.partition("=")
    kind, _, rest = rest.partition(":")
    if not (name.strip() and rest and text.isprintable()) or len(text) > _MAX_LENGTH:
        raise ModtwinError(
            "--wire takes NAME=KIND:PIN and its options, as in load=analog:GP26,range=0..100; "
            f"not {text[:_MAX_LENGTH]!r}"
        )
    pins, *options = (part.strip() for part in rest.split(","))
    kind = kind.strip().lower()
    kind = _OTHER_SPELLINGS.get(kind, kind)
    try:
        if kind not in KINDS:
            raise unknown("kind", kind, KINDS)
        return Wire(text, name.strip(), kind, _pins(kind, pins), **_options(kind, options))
    except ModtwinError as error:
        raise ModtwinError(f"--wire {text}: {error}") from None


def parse_pin(text: str) -> int | None:
    """Return the GPIO number in GP26, GPIO26 or 26, or None for any other text."""
    found = _PIN.fullmatch(text.strip())
    return int(found[1]) if found else None


def _pins(kind: str, text: str) -> tuple[int, ...]:
    parts = text.split("+")
    pins = tuple(pin for part in parts if (pin := parse_pin(part)) is not None)
    if not len(pins) == len(parts) == (2 if kind == "encoder" else 1):
        wanted = "two pins, A and B, as in GP6+GP7" if kind == "encoder" else "a pin, as in GP6"
        raise ModtwinError(f"{kind} takes {wanted}; not {text!r}")
    return pins


def _options(kind: str, words: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for word in words:
        key, _, text = (part.strip().lower() for part in word.partition("="))
        if key not in KINDS[kind]:
            hint = "; a number takes a decimal point" if key[:1].isdigit() else ""
            raise ModtwinError(
                f"{kind} has no option {key!r}; it has {', '.join(KINDS[kind])}{hint}"
            )
        if key in options:
            raise ModtwinError(f"{key} is given twice; keep one")
        parse, expected = _OPTIONS[key]
        options[key] = parse(text)
        if options[key] is None:
            raise ModtwinError(f"{key} must be {expected}; not {text!r}")
    if kind == "analog" and "range" not in options:
        raise ModtwinError("say which values the voltage stands for, as in ,range=0..100")
    return options


def _number(text: str) -> Fraction | None:
    if not _NUMBER.fullmatch(text):
        return None
    numerator, _, denominator = text.partition("/")
    return Fraction(numerator) / int(denominator or 1)


def _ends(text: str) -> Ends | None:
    first, last = (_number(part) for part in text.partition("..")[::2])
    # A board's floats have 7 digits, and must tell the two apart.
    if first is None or last is None or abs(last - first) * 100_000 <= abs(first):
        return None
    return first, last


def _volts(text: str) -> Ends | None:
    ends = _ends(text)
    fits = ends and 0 <= ends[0] <= ends[1] - _MIN_SPAN_VOLTS and ends[1] <= _MAX_VOLTS
    return ends if fits else None


def _whole(low: int, high: int, what: str) -> tuple[Callable[[str], int | None], str]:
    def parse(text: str) -> int | None:
        return int(text) if re.fullmatch("[0-9]+", text) and low <= int(text) <= high else None

    return parse, f"{what} from {low} to {high}"


# For each option: a parser, which returns None for a wrong text, and what it expects.
_OPTIONS: dict[str, tuple[Callable[[str], Any], str]] = {
    "bit": _whole(0, 63, "a bit's number"),
    "active": (lambda text: text if text in ("low", "high") else None, "low or high"),
    "debounce": _whole(0, 1000, "whole milliseconds"),
    "scale": (lambda text: _number(text) or None, "a number other than 0, as in 0.5 or 1/800"),
    "gate": _whole(50, 60_000, "whole milliseconds"),
    "range": (_ends, "two different numbers, as in 0..100"),
    "volts": (_volts, "two rising voltages from 0 to 3.3, at least 0.1 apart, as in 0.6..3"),
    "hz": _whole(10, 100_000, "whole hertz"),
}
