"""TOML files that users write: reading them as editors save them, and checking their keys."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from modtwin.core.text_files import unicode_form, with_line_feeds
from modtwin.errors import ModtwinError, unknown

_T = TypeVar("_T")

# The types that a key may have, and how to say so.
Kind = tuple[tuple[type, ...], str]
WHOLE: Kind = ((int,), "a whole number, with no quotes")
TEXT: Kind = ((str,), "text in quotes")
FLAG: Kind = ((bool,), "true or false")


def read_toml(path: Path, make: Callable[[dict[str, Any]], _T], cure: str) -> _T:
    """Every mistake, those that `make` raises too, is named with the file."""
    try:
        return make(_table(_text(path.read_bytes())))
    except OSError as error:
        problem = f"{error.strerror}; {cure}"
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
    """As it is saved or pasted: with a byte-order mark, any line end, or no-break spaces."""
    form = unicode_form(content)
    try:
        text = content.decode(form)
    except UnicodeDecodeError as error:
        line = with_line_feeds(content[: error.start].decode(form, "replace")).count("\n") + 1
        raise ModtwinError(f"it is not Unicode text (at line {line}); save it as UTF-8") from None
    return with_line_feeds(text.removeprefix("\ufeff")).replace("\N{NO-BREAK SPACE}", " ")
