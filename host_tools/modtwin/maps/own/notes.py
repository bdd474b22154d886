"""The lines above a CSV's header: a title, and settings such as `addresses = modicon`."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from modtwin.errors import ModtwinError
from modtwin.maps.register import parse_integer

_CHOICES = {
    "addresses": ("wire", "from-1", "modicon", "hex"),
    "decimal": ("point", "comma"),
    "word_order": ("high", "low"),
    "byte_order": ("high", "low"),
}
# Function 43's objects, in the order of their ids.
_OBJECTS = ("vendor", "product_code", "revision", "url", "product_name", "model", "application")
_KEYS = (*_CHOICES, *_OBJECTS, "encoding", "text_encoding", "server_id")
_MAX_OBJECT_BYTES = 244  # bytes: what one reply has room for
_SETTING = re.compile(r"[#\s]*(\w[\w -]{0,30})([=:])(.*)")


@dataclass(frozen=True)
class Notes:
    """The title and the settings that stand above a map's header."""

    title: str = ""
    addresses: str | None = None
    decimal: str | None = None
    encoding: str | None = None  # of the file
    text_encoding: str = "latin-1"  # of the strings on the wire
    word_order: str = "high"
    byte_order: str = "high"
    server_id: int = 1
    identity: tuple[tuple[int, str], ...] = ()

    def objects(self, name: str) -> dict[int, str]:
        code = name.encode(errors="replace")[:_MAX_OBJECT_BYTES].decode(errors="ignore")
        return {0: "modtwin", 1: code, 2: "1.0"} | dict(self.identity)

    def with_line(self, cells: Iterable[str]) -> "Notes":
        """Return the notes with one more line applied.

        A setting is `key = value` in one cell, or a key and its value in two.
        """
        first, *others = (" ".join(cell.split()) for cell in cells if cell)
        if match := _SETTING.fullmatch(first):
            key, sign, value = as_key(match[1]), match[2], [match[3].strip(), *others]
        else:
            key, sign, value = as_key(first.lstrip("# ")), "", others
        if key in _KEYS and (sign or others):
            return self._with(key, ", ".join(filter(None, value)))
        if sign == "=" and (near := difflib.get_close_matches(key, _KEYS, 1, 0.75)):
            raise ModtwinError(f"unknown setting {key!r}; did you mean {near[0]}?")
        return self if self.title or key == "sep" else replace(self, title=first.lstrip("# "))

    def _with(self, key: str, value: str) -> "Notes":
        if key in _OBJECTS:
            if not 0 < len(value.encode()) <= _MAX_OBJECT_BYTES:
                raise ModtwinError(f"{key} must be text of 1 to {_MAX_OBJECT_BYTES} bytes")
            return replace(self, identity=(*self.identity, (_OBJECTS.index(key), value)))
        if key == "server_id":
            return replace(self, server_id=_server_id(value))
        if key in _CHOICES:
            word = as_key(value).replace("_", "-")
            if word not in _CHOICES[key]:
                choices = ", ".join(_CHOICES[key])
                raise ModtwinError(f"{key} must be one of {choices}, not {value!r}")
        else:
            word = _encoding(key, value)
        return replace(self, **{key: word})  # type: ignore[arg-type]


def as_key(text: str) -> str:
    """Normalise a keyword to lower case, with underscores between its words."""
    return "_".join(text.lower().replace("-", " ").replace("_", " ").split())


def _server_id(text: str) -> int:
    try:
        if 0 <= parse_integer(text) <= 255:
            return parse_integer(text)
    except ValueError:
        pass
    raise ModtwinError(f"server_id must be a whole number from 0 to 255, not {text!r}")


def _encoding(key: str, name: str) -> str:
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
