"""The world of a user's device: every register, the two orders, and the waveforms' actions."""

from binascii import crc32

import heap
from compat import TYPE_CHECKING, const
from devices.own.values import ANY_NUMBER
from devices.parsers import Choice, Decimal, Optional, Real, Whole, flag, text
from devices.world import Unknown, World
from modbus.codec import LOW_BYTE_FIRST, LOW_WORD_FIRST

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from devices.own.values import Values
    from devices.own.waveforms import Waveforms

_MOST_SEARCHED = const(500)  # names. A board holds no more, and has no RAM for a directory
_NAMES_PER_BUCKET = const(16)

_ORDER = Choice("high", "low")
_DURATION = Decimal(0.001, 315_576_000)
_AMPLITUDE = Real(0, 1e38)
_ACTIONS: "dict[str, dict[str, Any]]" = {
    "ramp": {"to": str, "seconds": _DURATION, "start": Optional(str), "repeat": Optional(flag)},
    "sine": {"amplitude": _AMPLITUDE, "period": _DURATION, "mean": Optional(ANY_NUMBER)},
    "noise": {
        "amplitude": _AMPLITUDE,
        "seed": Optional(Whole(0, 0xFFFFFFFF)),
        "interval": Optional(_DURATION),
    },
}


class OwnWorld(World):
    def __init__(self, common: World, values: "Values") -> None:
        """`common` holds what every device has declared."""
        super().__init__(common._image)
        self._owners, self._values, self._actions = common._owners, common._values, common._actions
        self.waveforms: Waveforms | None = None  # until one is asked for
        self._registers = values
        self._directory: list[bytes] = []
        self._listed: list[str] = []
        for name, bit in (("byte_order", LOW_BYTE_FIRST), ("word_order", LOW_WORD_FIRST)):
            self.value(name, self._get_order, self._set_order, _ORDER, which=bit)
        for name, arguments in _ACTIONS.items():
            self.action(name, self._starter(name), register=text, **arguments)
        self.action("hold", self._hold, register=Optional(text))

    def moving(self) -> "Iterable[int]":
        """The registers that follow a waveform."""
        return self.waveforms.tracks if self.waveforms else ()

    def _find(self, name: str) -> int:
        """Like the image's `find`, in a time that does not grow with the map."""
        if self._image.count <= _MOST_SEARCHED or len(name.split()) != 1:
            return self._image.find(name)
        if not self._directory:
            self._directory = [b"\n"] * (self._image.count // _NAMES_PER_BUCKET)
            for index, other in enumerate(self._image.names()):
                self._directory[self._bucket(other)] += f"{other} {index}\n".encode()
        entry = self._directory[self._bucket(name)].partition(f"\n{name} ".encode())[2]
        return int(entry.partition(b"\n")[0].decode()) if entry else -1

    def some_names(self, start: int, end: int) -> list[str]:
        """A large map's are listed once, at the first page."""
        if self._image.count <= _MOST_SEARCHED:
            return super().some_names(start, end)
        if not start or not self._listed:
            self._listed = list(self.names())
        return self._listed[max(0, start) : max(0, end)]

    def _bucket(self, name: str) -> int:
        return crc32(name.encode()) % len(self._directory)

    def _index(self, name: str) -> int:
        index = self._find(name)
        if index < 0:
            raise Unknown("name", name, None)
        return index

    def _look_up_register(self, name: str) -> "tuple[Any, Any, Any, tuple[Any, ...]]":
        index, values = self._index(name), self._registers
        return (
            values.shown,
            self._write_register,
            lambda value: values.parse(index, value),
            (index,),
        )

    def _get_order(self, bit: int) -> str:
        return "low" if self._registers.order & bit else "high"

    def _set_order(self, bit: int, first: str) -> None:
        others = self._registers.order & ~bit
        self._registers.reorder(others | bit if first == "low" else others)

    def _starter(self, action: str) -> "Any":
        def start(register: str, **arguments: "Any") -> None:
            if not self.waveforms:
                heap.before_import()
                from devices.own.waveforms import Waveforms

                self.waveforms = Waveforms(self._image, self._registers)
            getattr(self.waveforms, action)(register, self._index(register), **arguments)

        return start

    def _hold(self, register: str | None = None) -> None:
        indexes = list(self.moving()) if register is None else [self._index(register)]
        if self.waveforms:
            for index in indexes:
                self.waveforms.end(index)
