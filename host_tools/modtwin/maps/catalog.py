"""The devices. Ours are folders with a `device.toml`, a `registers.csv` and behaviour.

A user's own is a CSV file or a workbook.
"""

import csv
import os
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from modtwin.core.paths import FIRMWARE
from modtwin.errors import ModtwinError, unknown
from modtwin.maps import own
from modtwin.maps.blank import BLANK, register_named
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.options import firmware_options
from modtwin.maps.register import RESERVED, Register, by_address, parse_integer

OWN_FOLDER = FIRMWARE / "devices" / "own"
OWN_BEHAVIOUR = "devices.own:make"
_MAP_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class Model:
    """One model of device: its register map, and the firmware class that gives it behaviour."""

    name: str
    title: str
    folder: Path
    behaviour: str  # module:Class, in the firmware
    options: dict[str, Any]  # for that class
    example: str  # a register to try first
    low_word_first: bool
    text_low_byte_first: bool
    encoding: str
    config: str | None = None  # the kind of file that --config takes
    # Each channel's name prefix and first address. Rows below `channel_size` repeat in each.
    channels: dict[str, int] = field(default_factory=dict)
    channel_size: int = 0
    # The inputs that take a board's pins: those that are only read, or the stem of sampled ones.
    switches: tuple[str, ...] = ()
    sampled_inputs: str | None = None
    # For a value: the others that are fixed while a wire drives it.
    when_wired: dict[str, dict[str, Any]] = field(default_factory=dict)
    # For a user's own device:
    source: Path | None = None  # its CSV
    rows: tuple[Register, ...] = field(default=(), repr=False)  # with the reserved ones
    notes: Notes = field(default_factory=Notes, repr=False)
    low_byte_first: bool = False
    packed: bytes | None = field(default=None, repr=False)  # a board's map, in place of the CSV

    @cached_property
    def registers(self) -> list[Register]:
        """The registers, sorted by table and address."""
        if self.folder == OWN_FOLDER or self is BLANK_MODEL:
            return [row for row in self.rows if row.kind != RESERVED]
        with (self.folder / "registers.csv").open(encoding="utf-8", newline="") as file:
            rows = [
                row
                for row in csv.DictReader(file)
                if self.name in (row.get("models") or self.name).split()
            ]
        found = [copy for row in rows for copy in self._in_each_channel(self._register(row))]
        return sorted(found, key=by_address)

    @property
    def unit(self) -> int:
        """The unit id that it has unless the user gives one."""
        name = self.notes.unit_id_register
        return int(self.register(name).default) if name else 1

    def register(self, name: str) -> Register:
        if self is BLANK_MODEL:
            return register_named(name)
        for register in self.registers:
            if register.name == name:
                return register
        names = [register.name for register in self.registers]
        hint = f"`modtwin registers {self.source or self.name}` lists them"
        raise unknown("register", name, names, hint)

    def _in_each_channel(self, register: Register) -> list[Register]:
        if register.address >= self.channel_size:
            return [register]
        return [
            replace(register, name=prefix + register.name, address=first + register.address)
            for prefix, first in self.channels.items()
        ]

    def _register(self, row: dict[str, str]) -> Register:
        is_text = row["type"].startswith("string")
        shape = Register(row["name"], row["table"], parse_integer(row["address"]), row["type"])
        return Register(
            shape.name,
            shape.table,
            shape.address,
            shape.type,
            writable=row["access"] == "rw",
            default=shape.parse(row["default"]),
            unit=row.get("unit") or "",
            minimum=_limit(row.get("min")),
            maximum=_limit(row.get("max")),
            role=row.get("role") or "",
            description=row.get("description") or "",
            low_word_first=self.low_word_first and shape.count > 1 and not is_text,
            low_byte_first=self.text_low_byte_first and is_text,
            encoding=self.encoding,
        )


# It has no map and stands in for no product, so it is not among `all_models`.
BLANK_MODEL = Model(
    BLANK,
    title="A plain slave: every address answers, and keeps what is written",
    folder=FIRMWARE / "devices" / BLANK,
    behaviour="devices.blank:Blank",
    options={},
    example="0-9",
    low_word_first=False,
    text_low_byte_first=False,
    encoding=Register.encoding,
)


def _limit(text: str | None) -> float | None:
    if not text:
        return None
    try:
        return parse_integer(text)
    except ValueError:
        return float(text)


def models_in(folder: Path) -> dict[str, Model]:
    device = tomllib.loads((folder / "device.toml").read_text(encoding="utf-8"))
    return {
        name: Model(
            name,
            model["title"],
            folder,
            behaviour=device["behaviour"],
            options=model.get("options", {}),
            example=device.get("example", "'*'"),
            low_word_first=device.get("word_order") == "low_first",
            text_low_byte_first=device.get("text_order") == "low_first",
            encoding=device.get("encoding", Register.encoding),
            config=device.get("config"),
            channels=model.get("channels", {}),
            channel_size=device.get("channel_size", 0),
            switches=tuple(device.get("switches", ())),
            sampled_inputs=device.get("sampled_inputs"),
            when_wired=device.get("when_wired", {}),
        )
        for name, model in device["models"].items()
    }


@cache
def all_models() -> dict[str, Model]:
    files = sorted(FIRMWARE.glob("devices/*/device.toml"))
    return {name: model for file in files for name, model in models_in(file.parent).items()}


def find_model(name: str | os.PathLike[str]) -> Model:
    """Find one of our models by its name, or read a user's own from the path of its CSV."""
    if isinstance(name, str) and name.lower() in all_models():
        return all_models()[name.lower()]
    if isinstance(name, str) and name.lower() == BLANK:
        return BLANK_MODEL
    return _own_model(own.read(_map_path(name)))


def find_mapped_model(name: str, why_not_blank: str) -> Model:
    """Find a model as `find_model` does, but refuse `blank`."""
    model = find_model(name)
    if model is BLANK_MODEL:
        raise ModtwinError(f"{BLANK} {why_not_blank}; give another device, or a map's file")
    return model


def find_map(name: str) -> own.OwnMap:
    """Read a user's map, and refuse the name of one of our models."""
    if name.lower() in (*all_models(), BLANK):
        raise ModtwinError(f"{name} is a built-in device; give a map's file, or omit it to search")
    return own.read(_map_path(name))


def _map_path(name: str | os.PathLike[str]) -> Path:
    if not isinstance(name, str):
        return Path(name)
    if name.lower().endswith(_MAP_SUFFIXES) or os.path.dirname(name) or os.path.isfile(name):
        return Path(name)
    hint = "`modtwin devices` lists them, and your own is a file such as meter.csv"
    raise unknown("device", name, [*all_models(), BLANK], hint)


def flashed_model(config: dict[str, Any], packed: bytes) -> Model:
    """Rebuild a user's model from a board's files. It can run, but has no `registers`."""
    name, options = config["device"], config["options"]
    return Model(
        name,
        title=name,
        folder=OWN_FOLDER,
        behaviour=OWN_BEHAVIOUR,
        options=options,
        example="",
        low_word_first=False,
        text_low_byte_first=False,
        encoding="ascii",
        packed=packed,
    )


def _own_model(device: own.OwnMap) -> Model:
    named = [row for row in device.rows if row.kind != RESERVED]
    return Model(
        device.path.stem,
        title=device.notes.title or device.path.name,
        folder=OWN_FOLDER,
        behaviour=OWN_BEHAVIOUR,
        options=firmware_options(device),
        example=min(named, key=lambda row: not row.readable).name,
        low_word_first=device.notes.word_order == "low",
        text_low_byte_first=device.notes.byte_order == "low",
        encoding=device.notes.text_encoding,
        source=device.path,
        rows=device.rows,
        notes=device.notes,
        low_byte_first=device.notes.byte_order == "low",
    )
