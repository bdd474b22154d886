"""Parses the file's parameters (`3.3 KEY =#VALUE`) and poll block rows. Other text is ignored."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from modtwin.config.device_file.text import lines_of
from modtwin.errors import ModtwinError

CANNOT_OPEN, UNREADABLE, OUT_OF_RANGE = 1018, 1020, 1021

_MAX_BYTES = 1 << 20
_PARAMETER = re.compile(r"[\d.\s]*([A-Z][\w. ]{0,60}?) ?(?:= ?|(?=#))(.*)", re.IGNORECASE)
_BARS = re.compile("[|\u2502\u2551\xb3\xba]")  # the last two are DOS's box lines
# Loose, so that a damaged row is refused. If it were skipped, the next would take its place.
_ROW = re.compile(r"^(?:\d+[.:]? ?)?# ?[-+]?\d+ ?#|(?:# ?\d[^#]*){3}|^\d+(?: \d+){3}")
_ROW_NUMBER = re.compile(r"^(?:7\.3 )?(?:\d+[.:]? ?)?")
_WHOLE = re.compile(r"# ?([-+]?\d{1,12})", re.ASCII)
_HEXADECIMAL = re.compile(r"# ?(0x)?[0-9a-f]{1,4}h?", re.IGNORECASE)
_OTHER_SPELLINGS = {
    "ACCESSMODE": "ACCESMODE",
    "UARTSTOP": "UARTNSTOP",
    "UARTDATA": "UARTNDATA",
    "TIMOUT": "TIMEOUT",
}


@dataclass(frozen=True)
class Entry:
    line: int
    text: str  # a parameter's value, or a row's values


class Parameters:
    def __init__(self, path: str) -> None:
        self._path = path
        self._entries: dict[str, list[Entry]] = {}
        self.rows: list[Entry] = []
        lines = lines_of(self._read())
        self._last_line = len(lines)
        for number, line in enumerate(lines, 1):
            text = " ".join(_BARS.sub(" ", line).partition("//")[0].split())
            if "=" not in text and _ROW.search(text):
                self.rows.append(Entry(number, _ROW_NUMBER.sub("", text)))
            elif parameter := _PARAMETER.fullmatch(text):
                entries = self._entries.setdefault(_normalised(parameter[1]), [])
                entries.append(Entry(number, parameter[2]))
        if not any(key.startswith("MODBUS") for key in self._entries):
            raise self.error(
                UNREADABLE, 1, "it has no line like `MODBUS_SLAVE_ID =#1`; give a COMS0300.DAT"
            )

    def __contains__(self, key: str) -> bool:
        return _normalised(key) in self._entries

    def numbered(self, stem: str) -> dict[int, int]:
        """Return the number and the line of each key that is `stem` and a number."""
        matches = (re.fullmatch(_normalised(stem) + r"(\d+)", key) for key in self._entries)
        return {int(match[1]): self._entries[match[0]][0].line for match in matches if match}

    def place(self, line: int | None) -> str:
        return f"{self._path}, line {line}" if line else self._path

    def line_of(self, key: str) -> int:
        return self._entry(key).line

    def number(self, key: str, allowed: Sequence[int], error: int = OUT_OF_RANGE) -> int:
        """Return a parameter's value, or raise the manual's `error` if it is not `allowed`."""
        value = self.any_number(key)
        if value not in allowed:
            message = f"{key} is {value}; make it {describe_allowed(allowed)}"
            raise self.error(error, self.line_of(key), message)
        return value

    def any_number(self, key: str) -> int:
        """Return a parameter's value. If the key is repeated, all its values must be equal."""
        first, *others = (self.whole(key, entry) for entry in self._all(key))
        for value, entry in zip(others, self._all(key)[1:], strict=True):
            if value != first:
                message = f"{key} is {value} here and {first} in line {self.line_of(key)}; keep one"
                raise self.error(UNREADABLE, entry.line, message)
        return first

    def whole(self, name: str, entry: Entry) -> int:
        if match := _WHOLE.fullmatch(entry.text):
            return int(match[1])
        raise self._unreadable(name, entry, "a whole number, as in #1")

    def check_hexadecimal(self, key: str) -> None:
        if not _HEXADECIMAL.fullmatch(self._entry(key).text):
            raise self._unreadable(key, self._entry(key), "a hexadecimal number, as in #2E8")

    def error(self, number: int, line: int | None, text: str) -> ModtwinError:
        return ModtwinError(f"{self.place(line)}: error {number}: {text}")

    def _unreadable(self, name: str, entry: Entry, wanted: str) -> ModtwinError:
        found = ascii(entry.text[:30]) if entry.text else "empty"
        message = f"{name} is {found}; write # and {wanted}, and // before a comment"
        return self.error(UNREADABLE, entry.line, message)

    def _entry(self, key: str) -> Entry:
        return self._all(key)[0]

    def _all(self, key: str) -> list[Entry]:
        normalised = _normalised(key)
        if normalised in self._entries:
            return self._entries[normalised]
        # DATAFIELD 2 is no misspelling of DATAFIELD 3.
        others = [
            other for other in self._entries if other[-1] == normalised[-1] or normalised.isalpha()
        ]
        for near in difflib.get_close_matches(normalised, others, 1, cutoff=0.88):
            message = f"{key} is missing; if this line means it, spell it so"
            raise self.error(UNREADABLE, self._entries[near][0].line, message)
        message = f"the file ends without {key}; add `{key} =#` and its value"
        raise self.error(UNREADABLE, self._last_line, message)

    def _read(self) -> bytes:
        try:
            with open(self._path, "rb") as file:
                content = file.read(_MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", error)
            message = f"cannot open it: {why}; give --config the path of a COMS0300.DAT"
            raise self.error(CANNOT_OPEN, None, message) from None
        if len(content) > _MAX_BYTES:
            raise self.error(UNREADABLE, None, "it has over 1 MB; give a COMS0300.DAT")
        return content


def describe_allowed(allowed: Sequence[int]) -> str:
    if isinstance(allowed, range):
        return f"{allowed[0]} to {allowed[-1]}"
    *others, last = map(str, allowed)
    return f"{', '.join(others)} or {last}" if others else last


def _normalised(key: str) -> str:
    normalised = re.sub("[ _.]", "", key.upper())
    for other, usual in _OTHER_SPELLINGS.items():
        normalised = normalised.replace(other, usual)
    return normalised
