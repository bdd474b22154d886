"""A copy of one device's values, kept up to date with as few requests as can be."""

import json
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from modtwin.core.display import for_json, hex_words
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.packing import pack
from modtwin.maps.register import Register

Request = Callable[..., Any]

_IMAGE_BYTES = 1024  # in one request
_WATCHED_S = 3  # after a page last asked for a world value
_MAX_REREADS = 3
_MAX_EXACT_JS_INTEGER = 2**53


class _Entry(NamedTuple):
    version: int  # of its last change
    value: object
    raw: str | None  # a register's bytes in hexadecimal; None for a world value


class Mirror:
    """A cache of one device's values.

    Each value has the `version` of its last change, so a page can ask for what is new to it.
    """

    def __init__(
        self, model: Model, names: list[str], request: Request, names_at_once: int, name_bytes: int
    ) -> None:
        self.model = model
        self.version = 0
        self._request = request
        self._names_at_once, self._name_bytes = names_at_once, name_bytes
        self._registers = {register.name: register for register in model.registers}
        if missing := self._registers.keys() - set(names):
            raise ModtwinError(
                f"the twin has no register {min(missing)}, so {model.source or model.name} is "
                "not the map that it runs; start or flash it again"
            )
        self.world = [name for name in dict.fromkeys(names) if name not in self._registers]
        self._size, self._spans = _layout(model)
        self._image = b""
        self._watched = dict.fromkeys(self.world, -math.inf)  # each one's expiry time
        self._unconfirmed: dict[str, int] = {}  # how many more times each is read
        self._values: dict[str, _Entry] = {}

    def __getitem__(self, name: str) -> Any:
        return self._values[name].value

    def watch(self, names: Iterable[str]) -> bool:
        """Mark world values as being displayed, and return whether one of them is new.

        World values are not in the register image, so only those that are displayed are read.
        """
        now = time.monotonic()
        wanted = [name for name in names if name in self._watched]
        is_new = any(self._watched[name] < now for name in wanted)
        self._watched.update(dict.fromkeys(wanted, now + _WATCHED_S))
        return is_new

    def refresh(self) -> None:
        """Read the register image, the registers that changed in it, and the watched values."""
        self.version += 1
        before, self._image = self._image, self._read_image()
        if before != self._image:
            for name, span in self._spans.items():
                if (raw := self._image[span]) == before[span]:
                    continue
                if any(raw):
                    self._unconfirmed[name] = _MAX_REREADS
                else:  # zero, in whatever order
                    self._unconfirmed.pop(name, None)
                    self._store(name, self._registers[name].show(raw), raw)
        now = time.monotonic()
        watched = [name for name, until in self._watched.items() if until > now]
        for names in self._batches([*watched, *self._unconfirmed]):
            for name, value in self._request("get", names=names).items():
                if name in self._registers:
                    self._confirm(self._registers[name], value)
                else:
                    self._store(name, value)

    def since(self, version: int) -> dict[str, tuple[object, str | None]]:
        """Return the values that changed after that version, with their bytes for registers."""
        return {
            name: (value, raw) for name, (at, value, raw) in self._values.items() if at > version
        }

    def added_since(self, version: int) -> list[Register]:
        """Return the registers that have appeared after that version. Those of a map never do."""
        return []

    def _read_image(self) -> bytes:
        pieces = (
            self._request("image", start=start, count=min(_IMAGE_BYTES, self._size - start))
            for start in range(0, self._size, _IMAGE_BYTES)
        )
        return bytes.fromhex("".join(pieces))

    def _confirm(self, register: Register, value: object) -> None:
        """Store a changed register's value, given what the twin reports for it.

        Only the twin knows its current word order, but the map decodes more exactly, so the map's
        value is used if the two agree. They also differ if the value changed between the two
        requests. It may change back, which the image would not show, so it is read again.
        """
        raw = self._image[self._spans[register.name]]
        decoded = register.show(raw)
        agrees = _nearly_equal(decoded, value)
        self._store(register.name, decoded if agrees else value, raw)
        self._unconfirmed[register.name] -= 1
        if agrees or not self._unconfirmed[register.name]:
            del self._unconfirmed[register.name]

    def _store(self, name: str, value: object, raw: bytes | None = None) -> None:
        new = _Entry(self.version, _for_a_browser(value), None if raw is None else hex_words(raw))
        old = self._values.get(name)
        if old is None or (old.value, old.raw) != (new.value, new.raw):
            self._values[name] = new

    def _batches(self, names: list[str]) -> Iterator[list[str]]:
        batch: list[str] = []
        size = 0
        for name in names:
            batch.append(name)
            size += len(name.encode()) + 4
            if len(batch) == self._names_at_once or size > self._name_bytes:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


def _layout(model: Model) -> tuple[int, dict[str, slice]]:
    """Return the size of the register image, and each register's position in it."""
    header = json.loads(pack(model).partition(b"\n")[0])
    offsets = {
        (table, address): offset + 2 * (address - first)
        for table, blocks in header["blocks"].items()
        for first, end, offset in blocks
        for address in range(first, end)
    }
    spans = {}
    for register in model.registers:
        offset = offsets[register.table, register.address]
        spans[register.name] = slice(offset, offset + register.size)
    return header["size"], spans


def _nearly_equal(decoded: object, value: object) -> bool:
    """Compare two values, with a tolerance for a board's 32-bit floats."""
    if isinstance(decoded, float) and isinstance(value, int | float):
        return math.isclose(decoded, value, rel_tol=1e-6)
    return str(decoded) == str(value)


def _for_a_browser(value: object) -> object:
    """Return large integers as text, since JavaScript would round them."""
    if isinstance(value, int) and abs(value) > _MAX_EXACT_JS_INTEGER:
        return str(value)
    return for_json(value)
