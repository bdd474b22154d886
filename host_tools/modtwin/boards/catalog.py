"""Board files: those that ship, and a user's own (docs/boards.md)."""

import codecs
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from modtwin.boards.board import Board, SerialPins
from modtwin.boards.chips import CHIPS, RP2040
from modtwin.errors import ModtwinError, unknown
from modtwin.paths import BOARDS

BOARD_FORMAT = 1
_NO_NETWORK = "none"
_KEYS = {
    "format": int,
    "title": str,
    "chip": str,
    "network": str,
    "inputs": list,
    "active_low": bool,
    "button": int,
    "led": int,
    "serial": dict,
}
_SERIAL_KEYS = {"uart": int, "tx": int, "rx": int, "de": int, "de_active_low": bool}
_KINDS = {
    int: "a whole number, with no quotes",
    str: "text in quotes",
    bool: "true or false",
    list: "a list of GPIO numbers, as in [6, 7, 8]",
    dict: "a table, under the heading [serial]",
}


def all_boards() -> dict[str, Board]:
    return {
        file.stem: read_board(file) for file in sorted(BOARDS.glob("*.toml"), key=lambda f: f.stem)
    }


def find_board(name: str) -> Board:
    """By its name, or by the path of its file."""
    boards, path = all_boards(), Path(name)
    if name.lower() in boards:
        return boards[name.lower()]
    if path.suffix.lower() == ".toml" or path.name != name or path.is_file():
        return read_board(path)
    raise unknown("board", name, boards)


def read_board(path: Path) -> Board:
    try:
        return _board(path.stem, tomllib.loads(_text(path.read_bytes())))
    except OSError as error:
        problem = f"{error.strerror}; give a board file, or one of `modtwin boards`"
    except UnicodeError:
        problem = "it is not Unicode text; save it as UTF-8"
    except tomllib.TOMLDecodeError as error:
        problem = f"it is not valid TOML: {error}"
    except ModtwinError as error:
        problem = str(error)
    raise ModtwinError(f"{path}: {problem}")


def _text(content: bytes) -> str:
    """As it is saved or pasted: with a byte-order mark, any line end, or no-break spaces."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig")
    if "\0" in text:
        raise UnicodeError
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def _board(name: str, table: dict[str, Any]) -> Board:
    if type(table.get("format")) is int and table["format"] != BOARD_FORMAT:
        raise ModtwinError(
            f"this modtwin reads board format {BOARD_FORMAT}, not {table['format']!r}; upgrade it"
        )
    if isinstance(table.get("serial"), dict):
        for key in table["serial"].keys() & _KEYS.keys():
            raise ModtwinError(f"{key} is in the [serial] table; move it above that heading")
    _check(table, _KEYS, required=("inputs", "active_low", "serial"))
    _check(table["serial"], _SERIAL_KEYS, required=("uart", "tx", "rx"), prefix="serial.")
    for pin in table["inputs"]:
        if type(pin) is not int:
            raise ModtwinError(f"inputs must be {_KINDS[list]}; it has {pin!r}")
    chip = CHIPS[_choice(table, "chip", CHIPS, RP2040.name)]
    networks = {network or _NO_NETWORK: network for network in chip.images}
    return Board(
        name,
        table.get("title") or name,
        chip,
        networks[_choice(table, "network", networks, next(iter(networks)))],
        tuple(table["inputs"]),
        table["active_low"],
        SerialPins(**table["serial"]),
        table.get("button"),
        table.get("led"),
    )


def _check(
    table: dict[str, Any], kinds: dict[str, type], required: Collection[str], prefix: str = ""
) -> None:
    for key, value in table.items():
        if key not in kinds:
            raise unknown(f"{prefix}key".replace(".", " "), key, kinds)
        if type(value) is not kinds[key]:
            raise ModtwinError(f"{prefix}{key} must be {_KINDS[kinds[key]]}; it is {value!r}")
    for key in required:
        if key not in table:
            raise ModtwinError(f"{prefix}{key} is missing; add it: {_KINDS[kinds[key]]}")


def _choice(table: dict[str, Any], key: str, choices: Collection[str], default: str) -> str:
    choice: str = table.get(key, default).lower()
    if choice not in choices:
        raise ModtwinError(f"{key} must be one of {', '.join(choices)}; it is {table[key]!r}")
    return choice
