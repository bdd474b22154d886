"""Errors that the user can correct."""

import difflib
import os
import sys
from collections.abc import Iterable

_MAX_LISTED = 10
_MAX_NAME = 80
_FIRST_WINSOCK_ERROR = 10000
_WINSOCK_WORDS = {10048: "Address already in use"}  # plainer than its own


class ModtwinError(Exception):
    """An error in the user's input or setup. Its one line names the cause and any remedy."""


class WaitTimeout(ModtwinError, TimeoutError):
    """The value of `Twin.wait_for` did not come before the timeout."""


def unknown(kind: str, name: str, known: Iterable[str], hint: str = "") -> ModtwinError:
    """Make the error for an unknown name.

    It suggests the closest known name, or lists them all if they are few, or else gives `hint`.
    """
    known = list(known)
    if len(name) > _MAX_NAME:  # comparing it would take long
        name = name[:_MAX_NAME] + "..."
    nearest = max(known, key=lambda other: _similarity(name.lower(), other.lower()), default="")
    if _similarity(name.lower(), nearest.lower()) >= 0.6:
        hint = f"did you mean {nearest}?"
    elif 0 < len(known) <= _MAX_LISTED:
        hint = f"choose one of {', '.join(known)}"
    return ModtwinError(f"unknown {kind} {name!r}" + (f"; {hint}" if hint else ""))


def flag_for(option: str) -> str:
    """Return an option's flag, for a message: --rtu-over-tcp for `rtu_over_tcp`."""
    return "--" + option.replace("_", "-")


def describe_errno(number: int) -> str:
    """Return the system's words for an errno. `os.strerror` lacks those of Windows's sockets."""
    if sys.platform == "win32" and number >= _FIRST_WINSOCK_ERROR:
        import ctypes

        return _WINSOCK_WORDS.get(number) or ctypes.FormatError(number).rstrip(".")
    return os.strerror(number)


def _similarity(name: str, other: str) -> float:
    return difflib.SequenceMatcher(None, name, other).ratio()
