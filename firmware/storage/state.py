"""Saves and loads the state file safely across power cuts. docs/storage.md has the format."""

import json
from array import array
from binascii import crc32, hexlify

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from storage.file_store import FileStore

STATE_FORMAT = 2
_MAGIC = "modtwin-state"
_CHANGES = "state.changes"
_MAX_HEAD = const(64)  # bytes, which hold a file's first line
_MAX_CHANGES = const(512)  # bytes. An RP2040's littlefs keeps such a file in its folder's block


class BadState(Exception):
    """A stored file cannot be used and must not be overwritten. The argument is for the user."""


class StateWriter:
    """Saves the whole state, or on a flash, if they are small, its changes since then."""

    def __init__(self, store: "FileStore") -> None:
        self._store = store
        # Of the last whole state: its CRC, the CRC of its keys, and the CRC of each member.
        self._base = self._keys = 0
        self._marks = array("I")

    def saving(self, saved_at: int, kept: "dict[str, Any]", whole: bool) -> "Iterator[None]":
        """Save in short steps. The first one copies `kept`, whose `bytes` are stored as hex."""
        store = self._store
        members = [_member(key, value) for key, value in kept.items()]
        keys = crc32(repr(list(kept)).encode())
        kept = {}  # frees it
        yield
        marks = array("I", [crc32(member) for member in members])
        if store.is_flash and not whole and self._marks and keys == self._keys:
            changed = [members[at] for at in range(len(marks)) if marks[at] != self._marks[at]]
            parts = _file_parts(f'"base":{self._base},"saved_at":{saved_at}', changed)
            if sum([len(part) for part in parts]) <= _MAX_CHANGES:
                yield
                yield from store.overwriting(_CHANGES, b"".join(parts))
                return
        self._marks = array("I")  # if this save fails, the next one must be whole too
        parts = _file_parts(f'"saved_at":{saved_at}', members)
        yield
        yield from store.overwriting("state.new", *parts)
        yield
        if store.size("state") is not None:
            store.rename("state", "state.old")
            yield
        store.rename("state.new", "state")
        yield
        if store.size(_CHANGES):  # a later state with the same CRC must not get these changes
            yield from store.overwriting(_CHANGES)
        self._base, self._keys, self._marks = int(parts[0][-9:-1].decode(), 16), keys, marks


def _member(key: str, value: object) -> bytes:
    """Return a member of a JSON object, after a comma."""
    if isinstance(value, bytes):  # `json.dumps` takes a board long over a long text
        return b"".join((b',"', key.encode(), b'":"', hexlify(value), b'"'))
    return ("," + json.dumps({key: value})[1:-1]).encode()


def _file_parts(head: str, members: list[bytes]) -> list[bytes]:
    """Return a file in parts. Joined, they would need a large free block in the heap."""
    parts = [("{" + head + ',"kept":{').encode()] + members + [b"}}"]
    if members:
        parts[1] = parts[1][1:]
    checksum = 0
    for part in parts:
        checksum = crc32(part, checksum)
    return [f"{_MAGIC} {STATE_FORMAT} {checksum:08x}\n".encode()] + parts


def load(
    store: "FileStore", restore: "Callable[[dict[str, Any]], None]", warn: "Callable[[str], None]"
) -> None:
    """Give `restore` the newest good copy, if there is one.

    That is `state.new` only if a cut came between the renames. A broken `state.new` is no damage,
    but a save that never ended.
    """
    damage: list[str] = []
    outcome = "the factory's settings"
    try:
        for name in ("state", "state.new", "state.old"):
            size = store.size(name)
            if size is not None and _restore_with_changes(store, name, restore, damage):
                if name == "state.new":
                    store.rename(name, "state")
                outcome = "the last good copy"
                break
            if size is not None and name != "state.new":
                damage.append(_set_aside(store, name))
    except OSError as error:
        raise BadState(f"cannot use {store.path(name)} ({error}); check its permissions") from None
    if damage:
        warn("; ".join(damage) + "; starting from " + outcome)


def _restore_with_changes(
    store: "FileStore", name: str, restore: "Callable[[dict[str, Any]], None]", damage: list[str]
) -> bool:
    """Restore a whole state, with the changes that belong to it if they are good."""
    if store.size(_CHANGES):
        checksum, saved = _read(store, name)
        changes = _read(store, _CHANGES)[1]
        if saved is None or (changes and changes.get("base") != checksum):
            return _try_restore(saved, None, restore)
        if changes and _try_restore(saved, changes, restore):
            return True
        damage.append(_set_aside(store, _CHANGES))
    return _try_restore(_read(store, name)[1], None, restore)


def _read(store: "FileStore", name: str) -> "tuple[int, dict[str, Any] | None]":
    """Return a file's CRC, and its JSON object, or None if the file is damaged."""
    head = store.read(name, 0, _MAX_HEAD)
    words = head.split()
    if len(words) < 3 or words[0] != _MAGIC.encode() or not words[1].isdigit():
        return 0, None
    number = int(words[1].decode())
    if number > STATE_FORMAT:
        path = store.path(name)
        raise BadState(f"{path} has format {number}, from a newer modtwin; upgrade modtwin")
    body = store.read(name, head.find(b"\n") + 1, store.size(name) or 0)
    checksum = crc32(body)
    if not number or not head.startswith(f"{_MAGIC} {number} {checksum:08x}\n".encode()):
        return 0, None
    try:
        saved = json.loads(body)
    except ValueError:
        return 0, None
    return checksum, saved if isinstance(saved, dict) else None


def _try_restore(saved: "Any", changes: "Any", restore: "Callable[[dict[str, Any]], None]") -> bool:
    if saved is None:
        return False
    try:
        if changes:
            saved["saved_at"] = changes["saved_at"]
            saved["kept"].update(changes["kept"])
        restore(saved)
    except (ValueError, LookupError, TypeError, AttributeError):  # another kind of device's
        return False
    return True


def _set_aside(store: "FileStore", name: str) -> str:
    """Rename a damaged file, and return a sentence that says so."""
    number = 1
    while store.size(f"damaged-{number}") is not None:
        number += 1
    store.rename(name, f"damaged-{number}")
    return f"{store.path(name)} is damaged, and is kept as damaged-{number}"
