"""Mistakes that a user can mend."""

import difflib
from collections.abc import Iterable

_FEW = 10


class ModtwinError(Exception):
    """Its text is one line that names the cause and, where there is one, the cure."""


def unknown(kind: str, name: str, known: Iterable[str], cure: str = "") -> ModtwinError:
    """An unknown name gets the nearest known one, or else all of them if they are few."""
    known = list(known)
    nearest = max(known, key=lambda other: _likeness(name.lower(), other.lower()), default="")
    if _likeness(name.lower(), nearest.lower()) >= 0.6:
        cure = f"did you mean {nearest}?"
    elif 0 < len(known) <= _FEW:
        cure = f"choose one of {', '.join(known)}"
    return ModtwinError(f"unknown {kind} {name!r}" + (f"; {cure}" if cure else ""))


def _likeness(name: str, other: str) -> float:
    return difflib.SequenceMatcher(None, name, other).ratio()
