"""Errors that the user can correct."""

import difflib
from collections.abc import Iterable

_MAX_LISTED = 10


class ModtwinError(Exception):
    """An error in the user's input or setup. Its one line names the cause and any remedy."""


def unknown(kind: str, name: str, known: Iterable[str], hint: str = "") -> ModtwinError:
    """Make the error for an unknown name.

    It suggests the closest known name, or lists them all if they are few, or else gives `hint`.
    """
    known = list(known)
    nearest = max(known, key=lambda other: _similarity(name.lower(), other.lower()), default="")
    if _similarity(name.lower(), nearest.lower()) >= 0.6:
        hint = f"did you mean {nearest}?"
    elif 0 < len(known) <= _MAX_LISTED:
        hint = f"choose one of {', '.join(known)}"
    return ModtwinError(f"unknown {kind} {name!r}" + (f"; {hint}" if hint else ""))


def _similarity(name: str, other: str) -> float:
    return difflib.SequenceMatcher(None, name, other).ratio()
