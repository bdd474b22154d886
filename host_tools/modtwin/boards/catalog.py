"""Board files: those that ship, and a user's own (docs/board-files.md)."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from modtwin.boards.board import Board, SerialPins, ShiftRegister
from modtwin.boards.chips import CHIPS, RP2040, Chip
from modtwin.boards.headers import HEADERS, Header
from modtwin.config.toml_file import FLAG, TEXT, WHOLE, Kind, check_format, check_keys, read_toml
from modtwin.core.paths import BOARDS
from modtwin.errors import ModtwinError, unknown

BOARD_FORMAT = 1
_NO_NETWORK = "none"
_PINS: Kind = ((list,), "a list of GPIO numbers, as in [6, 7, 8]")
_KEYS: dict[str, Kind] = {
    "format": WHOLE,
    "title": TEXT,
    "chip": TEXT,
    "network": TEXT,
    "header": TEXT,
    "inputs": _PINS,
    "active_low": FLAG,
    "button": WHOLE,
    "led": WHOLE,
    "serial": ((dict,), "a table, under the heading [serial]"),
    "shift_register": ((dict,), "a table, under the heading [shift_register]"),
}
_SHIFT_KEYS = {"load": WHOLE, "clock": WHOLE, "data": WHOLE, "inputs": WHOLE}
_SERIAL_KEYS = {"uart": WHOLE, "tx": WHOLE, "rx": WHOLE, "de": WHOLE, "de_active_low": FLAG}


def all_boards() -> dict[str, Board]:
    return {
        file.stem: read_board(file) for file in sorted(BOARDS.glob("*.toml"), key=lambda f: f.stem)
    }


def find_board(name: str) -> Board:
    """Find a board by its name, or read it from the path of its file."""
    boards, path = all_boards(), Path(name)
    if name.lower() in boards:
        return boards[name.lower()]
    if path.suffix.lower() == ".toml" or path.name != name or path.is_file():
        return read_board(path)
    raise unknown("board", name, boards)


def read_board(path: Path) -> Board:
    hint = "give a board file, or one of `modtwin boards`"
    return read_toml(path, lambda table: _board(path.stem, table), hint)


def _board(name: str, table: dict[str, Any]) -> Board:
    check_format(table, "board", BOARD_FORMAT)
    if isinstance(table.get("serial"), dict):
        for key in table["serial"].keys() & _KEYS.keys():
            raise ModtwinError(f"{key} is in the [serial] table; move it above that heading")
    check_keys(table, _KEYS, required=("inputs", "active_low", "serial"))
    check_keys(table["serial"], _SERIAL_KEYS, required=("uart", "tx", "rx"), prefix="serial.")
    if (shift := table.get("shift_register")) is not None:
        check_keys(shift, _SHIFT_KEYS, required=tuple(_SHIFT_KEYS), prefix="shift_register.")
    for pin in table["inputs"]:
        if type(pin) is not int:
            raise ModtwinError(f"inputs must be {_PINS[1]}; it has {pin!r}")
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
        shift and ShiftRegister(**shift),
        _header(table, chip),
    )


def _header(table: dict[str, Any], chip: Chip) -> Header | None:
    if "header" not in table:
        return None
    header = HEADERS[_choice(table, "header", HEADERS, "")]
    if header.chip is not chip:
        raise ModtwinError(
            f"header {header.name} is for the {header.chip.name.upper()}, but chip is {chip.name}; "
            "change one of them"
        )
    return header


def _choice(table: dict[str, Any], key: str, choices: Collection[str], default: str) -> str:
    choice: str = table.get(key, default).lower()
    if choice not in choices:
        raise ModtwinError(f"{key} must be one of {', '.join(choices)}; it is {table[key]!r}")
    return choice
