"""Reads the TOML files that users write, and checks their keys."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from modtwin.core.text_files import unicode_form, with_line_feeds
from modtwin.errors import ModtwinError, unknown

_T = TypeVar("_T")

# The types that a key may have, and their description for an error message.
Kind = tuple[tuple[type, ...], str]
WHOLE: Kind = ((int,), "a whole number, with no quotes")
TEXT: Kind = ((str,), "text in quotes")
FLAG: Kind = ((bool,), "true or false")


def read_toml(path: Path, make: Callable[[dict[str, Any]], _T], hint: str) -> _T:
    """Read a TOML file, and return what `make` builds from its table.

    Every error, including those that `make` raises, starts with the file's path. `hint` is added if
    the file cannot be opened.
    """
    try:
        return make(_table(_text(path.read_bytes())))
    except OSError as error:
        problem = f"{error.strerror}; {hint}"
    except ModtwinError as error:
        problem = str(error)
    raise ModtwinError(f"{path}: {problem}")


def check_format(table: dict[str, Any], what: str, known: int) -> None:
    if type(table.get("format")) is int and table["format"] != known:
        raise ModtwinError(
            f"this modtwin reads {what} format {known}, not {table['format']!r}; upgrade it"
        )


def check_keys(
    table: dict[str, Any], kinds: Mapping[str, Kind], required: Collection[str], prefix: str = ""
) -> None:
    for key, value in table.items():
        if key not in kinds:
            raise unknown(f"{prefix}key".replace(".", " "), key, kinds)
        if type(value) not in kinds[key][0]:
            raise ModtwinError(f"{prefix}{key} must be {kinds[key][1]}; it is {value!r}")
    for key in required:
        if key not in table:
            raise ModtwinError(f"{prefix}{key} is missing; add it: {kinds[key][1]}")


def _table(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ModtwinError(f"it is not valid TOML: {error}") from None
    except (ValueError, RecursionError):
        raise ModtwinError("it has a number that is too long, or brackets too deep") from None


def _text(content: bytes) -> str:
    """Decode the file, accepting a byte-order mark, any line end and no-break spaces."""
    form = unicode_form(content)
    try:
        text = content.decode(form)
    except UnicodeDecodeError as error:
        line = with_line_feeds(content[: error.start].decode(form, "replace")).count("\n") + 1
        raise ModtwinError(f"it is not Unicode text (at line {line}); save it as UTF-8") from None
    return with_line_feeds(text.removeprefix("\ufeff")).replace("\N{NO-BREAK SPACE}", " ")
