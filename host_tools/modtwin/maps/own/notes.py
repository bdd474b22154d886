"""The lines above a CSV's header: a title, and settings such as `addresses = modicon`."""

import difflib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from modtwin.errors import ModtwinError
from modtwin.maps.own.cells import escape, unescape
from modtwin.maps.register import ORDERS, parse_integer

CHOICES = {
    "addresses": ("wire", "from-1", "modicon", "hex"),
    "decimal": ("point", "comma"),
    "word_order": ("high", "low"),
    "byte_order": ("high", "low"),
    "strings": ("bytes", "registers"),
    "gaps": ("refused", "zero"),
    "one_map": ("yes", "no"),
    "partial_writes": ("yes", "no"),
}
# Function 43's objects, in the order of their ids.
OBJECTS = ("vendor", "product_code", "revision", "url", "product_name", "model", "application")
MAX_OBJECT_BYTES = 244  # what one reply has room for
_MAX_SERVER_ID_TEXT = 249
_RUNNING = 0xFF  # function 17's run indicator
# The fields of the firmware's `Dialect` that are numbers, each with its highest.
LIMITS = {
    "max_read_registers": 125,
    "max_write_registers": 123,
    "max_read_bits": 2000,
    "max_write_bits": 1968,
    "connections": 64,
}
_QUIRKS = ("gaps", "one_map", "partial_writes", "functions", *LIMITS, "unit_id_register")
# With a colon, a line such as "Connections: RS-485" is a title, so these keys need their `=`.
_NEEDING_EQUALS = (*_QUIRKS, "strings", "server_id_reply", "server_id_text")
_KEYS = (*CHOICES, *OBJECTS, "encoding", "text_encoding", "server_id", *_NEEDING_EQUALS)
_SERVER_ID = ("server_id", "server_id_reply", "server_id_text")
_WRITTEN = ("word_order", "byte_order", "text_encoding", *_SERVER_ID, *_QUIRKS)
_SETTING = re.compile(r"[#\s]*(\w[\w -]{0,30})([=:])(.*)")


@dataclass(frozen=True)
class Notes:
    """The title and the settings that stand above a map's header."""

    title: str = ""
    addresses: str | None = None
    decimal: str | None = None
    strings: str | None = None
    encoding: str | None = None  # of the file
    text_encoding: str = "latin-1"  # of the strings on the wire
    word_order: str = "high"
    byte_order: str = "high"
    server_id: int = 1
    server_id_reply: str = ""  # all of function 17's data, in hexadecimal
    server_id_text: str = ""  # or only what follows the id and the run indicator
    identity: tuple[tuple[int, str], ...] = ()
    gaps: str = "refused"
    one_map: bool = False
    partial_writes: bool = False
    unit_id_register: str | None = None
    functions: tuple[int, ...] = ()
    max_read_registers: int | None = None
    max_write_registers: int | None = None
    max_read_bits: int | None = None
    max_write_bits: int | None = None
    connections: int | None = None

    @property
    def order(self) -> str:
        return ORDERS[2 * (self.word_order == "low") + (self.byte_order == "low")]

    def objects(self, name: str) -> dict[int, str]:
        code = name.encode(errors="replace")[:MAX_OBJECT_BYTES].decode(errors="ignore")
        return {0: "modtwin", 1: code, 2: "1.0"} | dict(self.identity)

    def server_id_data(self) -> str:
        """Return function 17's data in hexadecimal, or "" if the identity's objects make it."""
        if self.server_id_reply or not self.server_id_text:
            return self.server_id_reply
        return (bytes([self.server_id, _RUNNING]) + self.server_id_text.encode()).hex()

    def dialect(self) -> dict[str, Any]:
        """Return the fields of the firmware's `Dialect` that the notes give."""
        return {key: getattr(self, key) for key in ("functions", *LIMITS) if getattr(self, key)}

    def lines(self) -> Iterator[str]:
        """Yield the lines for a file in our own form."""
        if self.title:
            yield escape(self.title)
        yield from ("addresses = wire", "decimal = point")
        for number, text in sorted(dict(self.identity).items()):
            yield f"{OBJECTS[number]} = {text}"
        for key in _WRITTEN:
            value = getattr(self, key)
            if isinstance(value, tuple):
                value = " ".join(map(str, value)) or ()
            if value != getattr(Notes, key):
                yield f"{key} = {'yes' if value is True else value}"

    def with_line(self, cells: Iterable[str]) -> tuple["Notes", str]:
        """Return the notes with one more line applied, and the part of it that is unused.

        A setting is `key = value` in one cell, or a key and its value in two.
        """
        first, *others = [" ".join(cell.split()) for cell in cells if cell] or [""]
        if match := _SETTING.fullmatch(first):
            key, sign, value = as_key(match[1]), match[2], [match[3].strip(), *others]
        else:
            key, sign, value = as_key(first[:80].lstrip("# ")), "", others
        if key in _KEYS and (sign or others) and (sign != ":" or key not in _NEEDING_EQUALS):
            try:
                return self._with(key, ", ".join(filter(None, value))), ""
            except ModtwinError:
                if sign or key not in _NEEDING_EQUALS:
                    raise
        if sign == "=" and (near := difflib.get_close_matches(key, _KEYS, 1, 0.75)):
            if near[0] not in _NEEDING_EQUALS:
                raise ModtwinError(f"unknown setting {key!r}; did you mean {near[0]}?")
            return self, f"{key}, which is not {near[0]}"
        if key == "sep":
            return self, ""
        whole = " ".join([first, *others])
        if self.title or sign == "=":
            return self, whole
        titled = replace(self, title=unescape(first.lstrip("# ")))
        return titled, whole if key in _KEYS and (sign or others) else " ".join(others)

    def _with(self, key: str, text: str) -> "Notes":
        if key in OBJECTS:
            if not 0 < len(text.encode(errors="replace")) <= MAX_OBJECT_BYTES:
                raise ModtwinError(f"{key} must be text of 1 to {MAX_OBJECT_BYTES} bytes")
            return replace(self, identity=(*self.identity, (OBJECTS.index(key), text)))
        return replace(self, **{key: _parse(key, text)})


def is_setting(cells: list[str]) -> bool:
    return as_key("".join([cell for cell in cells if cell][:1])[:80]) in _KEYS


def _parse(key: str, text: str) -> Any:
    if key in CHOICES:
        word = as_key(text).replace("_", "-")
        if word not in CHOICES[key]:
            raise ModtwinError(f"{key} must be one of {', '.join(CHOICES[key])}, not {text!r}")
        return {"yes": True, "no": False}.get(word, word)
    if key == "server_id":
        return _whole(key, text, 0, 255)
    if key in LIMITS:
        return _whole(key, text, 1, LIMITS[key])
    if key == "functions":
        words = re.split(r"[,; ]+", text.strip(",; "))
        return tuple(sorted({_whole("each of the functions", word, 1, 127) for word in words}))
    if key == "server_id_reply":
        if not re.fullmatch("([0-9a-fA-F]{2} ?){1,251}", text):
            raise ModtwinError(f"{key} must be 1 to 251 bytes in hexadecimal, such as 2A FF")
        return text.replace(" ", "").upper()
    if key == "server_id_text":
        if not 0 < len(text.encode(errors="replace")) <= _MAX_SERVER_ID_TEXT:
            raise ModtwinError(f"{key} must be text of 1 to {_MAX_SERVER_ID_TEXT} bytes")
        return text
    if key == "unit_id_register":
        return text.replace(" ", "_") or None
    return check_encoding(key, text)


def as_key(text: str) -> str:
    """Normalise a keyword to lower case, with underscores between its words."""
    return "_".join(text.lower().replace("-", " ").replace("_", " ").split())


def _whole(key: str, text: str, low: int, high: int) -> int:
    try:
        if low <= parse_integer(text) <= high:
            return parse_integer(text)
    except ValueError:
        pass
    raise ModtwinError(f"{key} must be a whole number from {low} to {high}, not {text!r}")


def check_encoding(key: str, name: str) -> str:
    """Check the name of an encoding, and return it in lower case.

    For text on the wire, the firmware needs one byte per character, and ASCII in the lower half.
    """
    try:
        letters = bytes(range(256)).decode(name, "replace")
        one_byte_each = len(letters) == 256 and len("é€я".encode(name, "replace")) == 3
        if key == "encoding" or (one_byte_each and letters[:128].encode() == bytes(range(128))):
            return name.lower()
    except (LookupError, ValueError):
        pass
    raise ModtwinError(f"{key} must be a code page such as cp1252, not {name!r}")
