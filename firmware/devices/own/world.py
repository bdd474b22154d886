"""The world of a user's device: every register in its unit, the two orders, and the waveforms."""

from compat import TYPE_CHECKING, const
from core import heap
from devices.own.values import ANY_NUMBER
from modbus.codec import LOW_BYTE_FIRST, LOW_WORD_FIRST
from world import World
from world.errors import UnknownName
from world.parsers import Choice, Decimal, Optional, Real, Whole, flag, text
from world.registers import NamedRegisters

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from devices.own.hashed_names import HashedNames
    from devices.own.values import Values
    from devices.own.waveforms import Waveforms
    from modbus.image import Image

# Rows, with the carriers. A board has no more, and no RAM for a hash table.
_LARGE_MAP = const(2000)

_ORDER = Choice("high", "low")
_DURATION = Decimal(0.001, 315_576_000)
_AMPLITUDE = Real(0, 1e38)
_WAVEFORM_ARGUMENTS: "dict[str, dict[str, Any]]" = {
    "ramp": {"to": str, "seconds": _DURATION, "start": Optional(str), "repeat": Optional(flag)},
    "sine": {"amplitude": _AMPLITUDE, "period": _DURATION, "mean": Optional(ANY_NUMBER)},
    "noise": {
        "amplitude": _AMPLITUDE,
        "seed": Optional(Whole(0, 0xFFFFFFFF)),
        "interval": Optional(_DURATION),
    },
}


class _ScaledRegisters(NamedRegisters):
    """Gives the world each register in its unit, and lets a test set all of them."""

    def __init__(self, image: "Image", values: "Values") -> None:
        super().__init__(image)
        self._values = values
        self._hashed_names: HashedNames | None = None

    def find(self, name: str) -> int:
        if self.image.map.count <= _LARGE_MAP or len(name.split()) != 1 or name == "-":
            return super().find(name)
        if not self._hashed_names:
            from devices.own.hashed_names import HashedNames

            self._hashed_names = HashedNames(self.image.map)
        return self._hashed_names.find(name)

    def can_set(self, index: int) -> bool:
        return True

    def read(self, index: int) -> object:
        return self._values.for_display(index)

    def parse(self, index: int, value: "Any") -> "Any":
        return self._values.parse(index, value)

    def write(self, index: int, value: "Any") -> None:
        self._values.store(index, value)
        self.image.watchers.notify(index, index + 1)
        self.watchers.notify(index, index + 1)


class OwnWorld(World):
    def __init__(self, image: "Image", values: "Values") -> None:
        super().__init__(_ScaledRegisters(image, values))
        self.changed = False  # set by each `set` and `do`, for a behaviour file to clear
        self.waveforms: Waveforms | None = None  # until the first is started
        self._register_values = values
        self._all_names: list[str] = []
        for name, bit in (("byte_order", LOW_BYTE_FIRST), ("word_order", LOW_WORD_FIRST)):
            self.value(name, self._get_order, self._set_order, _ORDER, which=bit)
        for name, arguments in _WAVEFORM_ARGUMENTS.items():
            self.action(name, self._waveform_action(name), register=text, **arguments)
        self.action("hold", self._hold, register=Optional(text))

    def set(self, values: "dict[str, Any]") -> None:
        self.changed = True
        super().set(values)

    def do(self, action: str, arguments: "dict[str, Any]") -> None:
        self.changed = True
        super().do(action, arguments)

    def names_page(self, start: int, end: int) -> "Iterator[str]":
        """Return a page of names. A large map's are listed once, for the first page."""
        if self.registers.image.map.count <= _LARGE_MAP:
            return super().names_page(start, end)
        if not start or not self._all_names:
            self._all_names = list(self.names())
        return (name for name in self._all_names[max(0, start) : max(0, end)])

    def moving(self) -> "Iterable[int]":
        """Return the registers that follow a waveform."""
        return self.waveforms.tracks if self.waveforms else ()

    def _index(self, name: str) -> int:
        index = self.registers.find(name)
        if index < 0:
            raise UnknownName("name", name, None)
        return index

    def _get_order(self, bit: int) -> str:
        return "low" if self._register_values.order & bit else "high"

    def _set_order(self, bit: int, first: str) -> None:
        others = self._register_values.order & ~bit
        self._register_values.reorder(others | bit if first == "low" else others)

    def _waveform_action(self, action: str) -> "Callable[..., None]":
        def start(register: str, **arguments: "Any") -> None:
            if not self.waveforms:
                heap.before_import()
                from devices.own.waveforms import Waveforms

                self.waveforms = Waveforms(self.registers.image, self._register_values)
            getattr(self.waveforms, action)(register, self._index(register), **arguments)

        return start

    def _hold(self, register: str | None = None) -> None:
        indexes = list(self.moving()) if register is None else [self._index(register)]
        if self.waveforms:
            for index in indexes:
                self.waveforms.end(index)
