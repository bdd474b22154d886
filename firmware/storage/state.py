"""The state file, and the copies that make it safe. docs/storage.md has the format."""

import json
from binascii import crc32

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from storage.shelf import Shelf

STATE_FORMAT = 1
_MAGIC = "modtwin-state"


class BadState(Exception):
    """It must not be overwritten, so the twin cannot start. The argument is for the user."""


def save(shelf: "Shelf", state: "dict[str, Any]") -> None:
    body = json.dumps(state).encode()
    shelf.overwrite("state.new", _head(body), body)  # joined, they take the heap twice
    if shelf.size("state") is not None:
        shelf.rename("state", "state.old")
    shelf.rename("state.new", "state")


def load(
    shelf: "Shelf", restore: "Callable[[dict[str, Any]], None]", warn: "Callable[[str], None]"
) -> None:
    """Give `restore` the newest good copy, if there is one.

    That is `state.new` only if a cut came between the renames. A broken `state.new` is no damage,
    but a save that never ended.
    """
    complaints = []
    outcome = "the factory's settings"
    try:
        for name in ("state", "state.new", "state.old"):
            size = shelf.size(name)
            if size is not None and _take(shelf.read(name, 0, size), restore, shelf.path(name)):
                if name == "state.new":
                    shelf.rename(name, "state")
                outcome = "the last good copy"
                break
            if size is not None and name != "state.new":
                kept_as = _set_aside(shelf, name)
                complaints.append(f"{shelf.path(name)} is damaged, and is kept as {kept_as}")
    except OSError as error:
        raise BadState(f"cannot use {shelf.path(name)} ({error}); check its permissions") from None
    if complaints:
        warn("; ".join(complaints) + "; starting from " + outcome)


def _head(body: bytes) -> bytes:
    return f"{_MAGIC} {STATE_FORMAT} {crc32(body):08x}\n".encode()


def _take(content: bytes, restore: "Callable[[dict[str, Any]], None]", path: str) -> bool:
    words = content[:64].split()
    if len(words) > 2 and words[0] == _MAGIC.encode() and words[1].isdigit():
        number = int(words[1].decode())
        if number > STATE_FORMAT:
            raise BadState(f"{path} has format {number}, from a newer modtwin; upgrade modtwin")
    body = content[content.find(b"\n") + 1 :]
    if not content.startswith(_head(body)):
        return False
    try:
        restore(json.loads(body.decode()))
    except (ValueError, LookupError, TypeError, AttributeError):  # another kind of device's
        return False
    return True


def _set_aside(shelf: "Shelf", name: str) -> str:
    number = 1
    while shelf.size(f"damaged-{number}") is not None:
        number += 1
    shelf.rename(name, f"damaged-{number}")
    return f"damaged-{number}"
