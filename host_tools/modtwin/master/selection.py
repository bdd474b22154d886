"""Which registers a user means: by name, by pattern, by address, or by a range of addresses."""

import dataclasses
import fnmatch
import re

from modtwin.errors import ModtwinError, unknown
from modtwin.maps.catalog import Model, all_models, find_model
from modtwin.maps.register import BIT_TABLES, Register, parse_integer

_NUMBER = r"(0[xX][0-9a-fA-F]+|[0-9]+)"
_ADDRESSES = re.compile(rf"{_NUMBER}(?:-{_NUMBER})?")


def split_device(words: list[str]) -> tuple[Model | None, list[str]]:
    """The first word names the device, unless it is an address."""
    if words and not _ADDRESSES.fullmatch(words[0].partition("=")[0]):
        name = words[0].partition("=")[0]
        for model in all_models().values():
            if any(register.name == name for register in model.registers):
                raise ModtwinError(f"a name needs its device first, as in: {model.name} {words[0]}")
        return find_model(words[0]), words[1:]
    return None, words


@dataclasses.dataclass(frozen=True)
class Selector:
    """The fields after `model` are for addresses. With a `type`, the map is not consulted."""

    model: Model | None
    table: str = "holding"
    type: str | None = None
    word_order: str | None = None

    def __post_init__(self) -> None:
        if self.word_order not in (None, "high", "low"):
            raise unknown("word order", self.word_order or "", ("high", "low"))

    def select(self, word: str) -> list[Register]:
        if match := _ADDRESSES.fullmatch(word):
            first = parse_integer(match[1])
            return self._by_address(first, parse_integer(match[2]) if match[2] else first)
        if not self.model:
            raise ModtwinError(f"{word!r} is no address; to use names, give the device first")
        matching = [r for r in self.model.registers if fnmatch.fnmatchcase(r.name, word)]
        if self.type or self.word_order:
            raise ModtwinError(f"--type and --word-order are for addresses, and {word} is a name")
        return matching or [self.model.register(word)]

    def _by_address(self, first: int, last: int) -> list[Register]:
        if last < first:
            raise ModtwinError(f"the range {first}-{last} ends before it starts")
        mapped = self.model.registers if self.model and not self.type else []
        known = {register.address: register for register in mapped if register.table == self.table}
        selected = []
        while first <= last:
            selected.append(self._reordered(known.get(first) or self._unnamed(first)))
            first += selected[-1].count
        return selected

    def _unnamed(self, address: int) -> Register:
        kind = "bool" if self.table in BIT_TABLES else self.type or "uint16"
        low_first = bool(self.model and self.model.low_word_first) and "string" not in kind
        return Register(str(address), self.table, address, kind, low_word_first=low_first)

    def _reordered(self, register: Register) -> Register:
        if not self.word_order or register.kind == "string":
            return register
        return dataclasses.replace(register, low_word_first=self.word_order == "low")
