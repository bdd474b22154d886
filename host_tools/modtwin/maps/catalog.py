"""The devices. Each is a folder with a `device.toml`, a `registers.csv` and its behaviour."""

import csv
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from modtwin.errors import unknown
from modtwin.maps.register import TABLES, Register, parse_integer
from modtwin.paths import FIRMWARE


@dataclass(frozen=True, eq=False)
class Model:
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
    # The rows below `channel_size` stand once for each channel: its prefix, and its first address.
    channels: dict[str, int] = field(default_factory=dict)
    channel_size: int = 0

    @cached_property
    def registers(self) -> list[Register]:
        """By table and address."""
        with (self.folder / "registers.csv").open(encoding="utf-8", newline="") as file:
            rows = [
                row
                for row in csv.DictReader(file)
                if self.name in (row.get("models") or self.name).split()
            ]
        found = [copy for row in rows for copy in self._in_each_channel(self._register(row))]
        return sorted(found, key=by_address)

    def register(self, name: str) -> Register:
        for register in self.registers:
            if register.name == name:
                return register
        names = [register.name for register in self.registers]
        raise unknown("register", name, names, f"`modtwin registers {self.name}` lists them")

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
            unit=row["unit"],
            minimum=_limit(row.get("min")),
            maximum=_limit(row.get("max")),
            role=row.get("role") or "",
            description=row["description"],
            low_word_first=self.low_word_first and shape.count > 1 and not is_text,
            low_byte_first=self.text_low_byte_first and is_text,
            encoding=self.encoding,
        )


def by_address(register: Register) -> tuple[int, int]:
    return TABLES.index(register.table), register.address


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
            device["behaviour"],
            model.get("options", {}),
            device["example"],
            device.get("word_order") == "low_first",
            device.get("text_order") == "low_first",
            device.get("encoding", Register.encoding),
            device.get("config"),
            model.get("channels", {}),
            device.get("channel_size", 0),
        )
        for name, model in device["models"].items()
    }


@cache
def all_models() -> dict[str, Model]:
    files = sorted(FIRMWARE.glob("devices/*/device.toml"))
    return {name: model for file in files for name, model in models_in(file.parent).items()}


def find_model(name: str) -> Model:
    if name.lower() not in all_models():
        raise unknown("device", name, all_models(), "`modtwin devices` lists them")
    return all_models()[name.lower()]
