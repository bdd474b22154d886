"""Reads the TOML files that users write, and checks their keys."""

import re
import reprlib
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from modtwin.core.text_files import unicode_form, with_line_feeds
from modtwin.errors import ModtwinError, unknown

_T = TypeVar("_T")

MAX_BYTES = 500_000
MAX_DEPTH = 8  # of brackets, and the parts of a dotted key
MAX_WORD = 100  # characters of a number, or of a key with no quotes

# A closing quote is optional, so that no text is scanned twice.
_TOKEN = re.compile(
    r'''(?P<skipped>"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?)|[\w+-]+|[][{}=,.\n]""",
    re.DOTALL,
)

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
        return make(_table(_text(_content(path))))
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
            raise ModtwinError(
                f"{prefix}{key} must be {kinds[key][1]}; it is {reprlib.repr(value)}"
            )
    for key in required:
        if key not in table:
            raise ModtwinError(f"{prefix}{key} is missing; add it: {kinds[key][1]}")


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ModtwinError(f"it is larger than {MAX_BYTES // 1000} kB; is it the right file?")
    return content


def _table(text: str) -> dict[str, Any]:
    _check_limits(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ModtwinError(f"it is not valid TOML: {error}{_hint(str(error), text)}") from None


def _hint(error: str, text: str) -> str:
    if "Unescaped '\\'" in error or "hex value" in error:
        return "; put a Windows path in single quotes"
    if where := re.search(r"at line (\d+), column \d+\)$", error):
        return "; the line is " + reprlib.repr(text.split("\n")[int(where[1]) - 1].strip())
    return ""


def _check_limits(text: str) -> None:
    """Refuse what tomllib would take too much time, memory or recursion for."""
    depth = dots = 0
    for match in _TOKEN.finditer(text):
        if match["skipped"]:
            continue
        token = match[0]
        if token == ".":
            dots += 1
        elif token in "[]{}=,\n":
            depth, dots = max(0, depth + (token in "[{") - (token in "]}")), 0
        if depth > MAX_DEPTH:
            problem = f"brackets too deep; the limit is {MAX_DEPTH}"
        elif dots >= MAX_DEPTH:
            problem = f"a key of more than {MAX_DEPTH} parts"
        elif len(token) > MAX_WORD:
            kind = "number" if token.lstrip("+-")[:1].isdigit() else "word"
            problem = f"a {kind} that is too long; the limit is {MAX_WORD} characters"
        else:
            continue
        line = text.count("\n", 0, match.start()) + 1
        raise ModtwinError(f"line {line} has {problem}")


def _text(content: bytes) -> str:
    """Decode the file, accepting a byte-order mark, any line end and no-break spaces."""
    form = unicode_form(content)
    try:
        text = content.decode(form)
    except UnicodeDecodeError as error:
        line = with_line_feeds(content[: error.start].decode(form, "replace")).count("\n") + 1
        raise ModtwinError(f"it is not Unicode text (at line {line}); save it as UTF-8") from None
    return with_line_feeds(text.removeprefix("\ufeff")).replace("\N{NO-BREAK SPACE}", " ")
