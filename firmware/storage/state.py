"""Saves and loads the state file safely across power cuts. docs/storage.md has the format."""

import json
from binascii import crc32

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from storage.file_store import FileStore

STATE_FORMAT = 1
_MAGIC = "modtwin-state"


class BadState(Exception):
    """A stored file cannot be used and must not be overwritten. The argument is for the user."""


def save(store: "FileStore", state: "dict[str, Any]") -> None:
    body = json.dumps(state).encode()
    store.overwrite("state.new", _header(body), body)  # joined, they take the heap twice
    if store.size("state") is not None:
        store.rename("state", "state.old")
    store.rename("state.new", "state")


def load(
    store: "FileStore", restore: "Callable[[dict[str, Any]], None]", warn: "Callable[[str], None]"
) -> None:
    """Give `restore` the newest good copy, if there is one.

    That is `state.new` only if a cut came between the renames. A broken `state.new` is no damage,
    but a save that never ended.
    """
    damage = []
    outcome = "the factory's settings"
    try:
        for name in ("state", "state.new", "state.old"):
            size = store.size(name)
            if size is not None and _try_restore(
                store.read(name, 0, size), restore, store.path(name)
            ):
                if name == "state.new":
                    store.rename(name, "state")
                outcome = "the last good copy"
                break
            if size is not None and name != "state.new":
                kept_as = _set_aside(store, name)
                damage.append(f"{store.path(name)} is damaged, and is kept as {kept_as}")
    except OSError as error:
        raise BadState(f"cannot use {store.path(name)} ({error}); check its permissions") from None
    if damage:
        warn("; ".join(damage) + "; starting from " + outcome)


def _header(body: bytes) -> bytes:
    return f"{_MAGIC} {STATE_FORMAT} {crc32(body):08x}\n".encode()


def _try_restore(content: bytes, restore: "Callable[[dict[str, Any]], None]", path: str) -> bool:
    words = content[:64].split()
    if len(words) > 2 and words[0] == _MAGIC.encode() and words[1].isdigit():
        number = int(words[1].decode())
        if number > STATE_FORMAT:
            raise BadState(f"{path} has format {number}, from a newer modtwin; upgrade modtwin")
    body = content[content.find(b"\n") + 1 :]
    if not content.startswith(_header(body)):
        return False
    try:
        restore(json.loads(body.decode()))
    except (ValueError, LookupError, TypeError, AttributeError):  # another kind of device's
        return False
    return True


def _set_aside(store: "FileStore", name: str) -> str:
    number = 1
    while store.size(f"damaged-{number}") is not None:
        number += 1
    store.rename(name, f"damaged-{number}")
    return f"damaged-{number}"
