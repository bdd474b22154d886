"""A device's faceplate, as data for the page. docs/faceplates.md describes the files and parts."""

import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from modtwin.maps.catalog import Model
from modtwin.panel.map_faceplate import Entry, from_map

FOLDER = Path(__file__).parent / "faceplates"


def faceplate(model: Model, world: Collection[str], actions: dict[str, list[str]]) -> Entry:
    """Return the model's faceplate, from its file or else generated from its map.

    A part is left out if the twin lacks its value or action, so one file serves all models.
    """
    file = FOLDER / f"{model.folder.name}.toml"
    if not file.exists():
        return from_map(model, world, actions)
    described = tomllib.loads(file.read_text(encoding="utf-8"))
    names = {*world, *(register.name for register in model.registers)}

    def available(parts: list[Entry]) -> list[Entry]:
        return [
            part | {"parts": available(part["parts"])} if "parts" in part else part
            for entry in parts
            for part in _repeated(entry)
            if ("name" not in part or part["name"] in names)
            and ("needs" not in part or part["needs"] in names)
            and ("action" not in part or part["action"] in actions)
        ]

    groups = [copy for group in described["groups"] for copy in _in_each_channel(group, model)]
    plotted = _substitute(described["plot"], "{ch}", next(iter(model.channels), ""))
    return {"groups": available(groups), "plot": plotted}


def _repeated(entry: Entry) -> list[Entry]:
    if "repeat" not in entry:
        return [entry]
    first, last = entry["repeat"]
    return [_substitute(entry, "{n}", str(number)) for number in range(first, last + 1)]


def _in_each_channel(group: Entry, model: Model) -> Iterator[Entry]:
    if not group.get("per_channel"):
        yield group
        return
    for number, prefix in enumerate(model.channels, 1):
        page = {"page": f"Channel {number}"} if len(model.channels) > 1 else {}
        yield _substitute(group, "{ch}", prefix) | page


def _substitute(entry: Any, placeholder: str, text: str) -> Any:
    if isinstance(entry, dict):
        return {
            _substitute(key, placeholder, text): _substitute(item, placeholder, text)
            for key, item in entry.items()
        }
    if isinstance(entry, list):
        return [_substitute(item, placeholder, text) for item in entry]
    return entry.replace(placeholder, text) if isinstance(entry, str) else entry
