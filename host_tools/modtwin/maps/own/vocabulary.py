"""Looks words up in `vocabulary.toml`."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from modtwin.errors import unknown
from modtwin.maps.own.decoding import as_typed

_MAX_LENGTH = 80  # characters; no word is longer


@lru_cache(maxsize=1024)
def meaning(group: str, cell: str) -> str | None:
    """Return our word for a cell, or None."""
    found = _entries(group).get(_key(cell))
    return found[0][0] if found else None


def require(group: str, cell: str, kind: str) -> str:
    """Return our word for a cell. `kind` names it in the error if there is none."""
    if word := meaning(group, cell):
        return word
    raise unknown(kind, cell[:40], words(group))


def words(group: str) -> list[str]:
    return list(_file()[group])


def mentioned(group: str, text: str) -> set[str]:
    """Return our words for the phrases that start at the start of a word in `text`."""
    spaced = " " + " ".join(re.findall(r"[^\W_]+", text[:1000].lower()))
    return {
        word
        for word, phrases in _file()[group].items()
        if any(f" {phrase.strip()}" in spaced for phrase in phrases.split(","))
    }


def roles(header: str) -> list[tuple[str, int]]:
    """Return each role that a header may have, with the header's rank in that role.

    If the header is unknown, a remark in brackets is left out.
    """
    entries = _entries("headers")
    bare = re.sub(r"[(\[].*", "", as_typed(header[:_MAX_LENGTH]))
    return entries.get(_key(header)) or entries.get(_key(bare), [])


@lru_cache(maxsize=1024)
def _key(cell: str) -> str:
    return re.sub(r"[\W_]", "", as_typed(cell).casefold()) if len(cell) <= _MAX_LENGTH else ""


@cache
def _file() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


@cache
def _entries(group: str) -> dict[str, list[tuple[str, int]]]:
    entries: dict[str, list[tuple[str, int]]] = {}
    for word, others in _file()[group].items():
        spellings = others.split(",") + ([] if group == "headers" else [word])
        for rank, spelling in enumerate(spellings):
            if key := _key(spelling.strip()):
                entries.setdefault(key, []).append((word, rank))
    return entries
