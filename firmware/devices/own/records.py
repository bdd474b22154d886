"""The stored values of a user's device. docs/storage.md has the format.

Each *record* is a key, a size and the bytes: JSON has no NaN, and a board has no 64-bit floats and
no room for hundreds of names.
"""

from binascii import a2b_base64, b2a_base64
from hashlib import sha256

from compat import TYPE_CHECKING, Bytes, const
from devices.saved_registers import import_bytes, is_kept

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from devices.own.values import Values
    from modbus.image import Image

_KEY_SIZE = const(7)
_FIELD_SIZE = const(9)  # bytes of a bit field's record: 64 bits and a sign
_FIELD_BIAS = 1 << 64
_ROWS_PER_PAGE = const(16)  # so that a save needs no large block, and writes only changed pages


class Records:
    def __init__(self, image: "Image", values: "Values", keep_alive: "Callable[[], None]") -> None:
        """`keep_alive` is called now and then, since a large map takes a board seconds."""
        self._image, self._values, self._keep_alive = image, values, keep_alive
        self._kept_rows = [
            bytes([row - first for row in self._page(first) if is_kept(image, row)])
            for first in range(0, image.map.count, _ROWS_PER_PAGE)
        ]  # for each page, counted from its start
        self._keys: dict[int, bytes] = {}  # of each page's kept rows, once one has been needed

    def kept(self) -> "dict[str, Any]":
        """Return the records of the values that have left their defaults, in pages of base64."""
        changed = [self._changed(page) for page in range(len(self._kept_rows))]
        self._make_keys([page for page, places in enumerate(changed) if places])
        kept = {"records": ""}
        for page, places in enumerate(changed):
            if self._kept_rows[page]:
                records = b"".join([self._record(page, place) for place in places])
                kept[f"records{page or ''}"] = b2a_base64(records).decode().strip()
                self._keep_alive()
        return kept

    def restore(self, kept: "dict[str, Any]") -> None:
        """Store each value whose key some row still has, on whatever page."""
        later = [name for name in kept if name.startswith("records") and name[7:].isdigit()]
        records = b"".join([a2b_base64(kept[name]) for name in ["records"] + later])
        starts, at = {}, 0  # by the first bytes of a key, since a small integer takes no heap
        while at < len(records):
            starts[int.from_bytes(records[at : at + 3], "big")] = at
            at += _KEY_SIZE + 1 + records[at + _KEY_SIZE]
        for index, name in self._image.map.names.numbered() if starts else ():
            if is_kept(self._image, index):
                key = self._key(index, name)
                at = starts.get(int.from_bytes(key[:3], "big"), -1)
                if at >= 0 and records[at : at + _KEY_SIZE] != key:
                    at = records.find(key)
                if at >= 0:
                    self._import(index, records, at + _KEY_SIZE + 1)

    def _page(self, first: int) -> range:
        return range(first, min(first + _ROWS_PER_PAGE, self._image.map.count))

    def _changed(self, page: int) -> bytes:
        """Return the places, among a page's kept rows, of those that have left their defaults."""
        first, is_default = _ROWS_PER_PAGE * page, self._values.is_default
        rows = self._kept_rows[page]
        return bytes([place for place, row in enumerate(rows) if not is_default(first + row)])

    def _make_keys(self, pages: list[int]) -> None:
        """Make the keys that these pages lack. That is slow, so they are kept."""
        missing = {page for page in pages if page not in self._keys}
        keys = dict.fromkeys(missing, b"")
        for index, name in self._image.map.names.numbered() if missing else ():
            if index // _ROWS_PER_PAGE in missing and is_kept(self._image, index):
                keys[index // _ROWS_PER_PAGE] += self._key(index, name)
                self._keep_alive()
        self._keys.update(keys)

    def _key(self, index: int, name: str) -> bytes:
        """Return a hash of a register's name, type, scale and offset."""
        times, over, plus = self._values.scale(index)
        kind, size = self._image.map.kind(index), self._image.map.size(index)
        description = f"{name} {kind} {size} {times}/{over}" + (f" {plus}" if plus else "")
        return sha256(description.encode()).digest()[:_KEY_SIZE]

    def _record(self, page: int, place: int) -> bytes:
        index = _ROWS_PER_PAGE * page + self._kept_rows[page][place]
        raw: Bytes
        if self._values.carrier(index) == index:
            raw = self._image.highest_first(index)
        else:
            raw = (self._values.numbers[index] + _FIELD_BIAS).to_bytes(_FIELD_SIZE, "big")
        key = self._keys[page][_KEY_SIZE * place : _KEY_SIZE * (place + 1)]
        return key + bytes([len(raw)]) + raw

    def _import(self, index: int, records: bytes, start: int) -> None:
        if self._values.carrier(index) == index:
            import_bytes(self._image, index, records[start : start + self._image.map.size(index)])
        else:
            number = int.from_bytes(records[start : start + _FIELD_SIZE], "big") - _FIELD_BIAS
            if number == self._values.clamp(index, number):
                self._values.numbers[index] = number
