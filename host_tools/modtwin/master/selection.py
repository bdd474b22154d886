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
    """Split off the first word as the device, unless that word is an address."""
    if words and not _ADDRESSES.fullmatch(words[0].partition("=")[0]):
        name = words[0].partition("=")[0]
        for model in all_models().values():
            if any(register.name == name for register in model.registers):
                raise ModtwinError(f"a name needs its device first, as in: {model.name} {words[0]}")
        return find_model(words[0]), words[1:]
    return None, words


@dataclasses.dataclass(frozen=True)
class Selector:
    """Turns a word of the command line into registers.

    `table` and `type` apply to addresses; with a `type`, the map is not consulted. The orders
    replace the map's, for a device whose settings have changed them.
    """

    model: Model | None
    table: str = "holding"
    type: str | None = None
    word_order: str | None = None
    byte_order: str | None = None

    def __post_init__(self) -> None:
        for kind, order in (("word order", self.word_order), ("byte order", self.byte_order)):
            if order not in (None, "high", "low"):
                raise unknown(kind, order or "", ("high", "low"))

    def select(self, word: str) -> list[Register]:
        if match := _ADDRESSES.fullmatch(word):
            first = parse_integer(match[1])
            return self._by_address(first, parse_integer(match[2]) if match[2] else first)
        if not self.model:
            raise ModtwinError(f"{word!r} is not an address; to use names, give the device first")
        if self.type:
            raise ModtwinError(f"--type and --table are for addresses, and {word} is a name")
        registers = self.model.registers
        matching = [r for r in registers if r.name == word]  # a user's name may look like a pattern
        matching = matching or [r for r in registers if fnmatch.fnmatchcase(r.name, word)]
        return [self._reordered(found) for found in matching or [self.model.register(word)]]

    def select_to_read(self, word: str) -> list[Register]:
        """Select as `select` does, but a pattern leaves out the write-only registers."""
        found = self.select(word)
        return [r for r in found if r.readable or r.name == word or _ADDRESSES.fullmatch(word)]

    def _by_address(self, first: int, last: int) -> list[Register]:
        if last < first:
            raise ModtwinError(f"the range {first}-{last} ends before it starts")
        mapped = self.model.registers if self.model and not self.type else []
        known = {r.address: r for r in mapped if r.table == self.table and not r.bits}
        selected = []
        while first <= last:
            selected.append(self._reordered(known.get(first) or self._unnamed(first)))
            first += selected[-1].count
        return selected

    def _unnamed(self, address: int) -> Register:
        kind = "bool" if self.table in BIT_TABLES else self.type or "uint16"
        low_first = bool(self.model and self.model.low_word_first) and "string" not in kind
        low_byte = bool(self.model and self.model.low_byte_first) and self.table not in BIT_TABLES
        register = Register(str(address), self.table, address, kind)
        return dataclasses.replace(register, low_word_first=low_first, low_byte_first=low_byte)

    def _reordered(self, register: Register) -> Register:
        if register.order:  # a row's own order is not a setting
            return register
        if self.word_order and register.kind != "string":
            register = dataclasses.replace(register, low_word_first=self.word_order == "low")
        if self.byte_order and register.table not in BIT_TABLES:
            register = dataclasses.replace(register, low_byte_first=self.byte_order == "low")
        return register
