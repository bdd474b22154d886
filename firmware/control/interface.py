"""What the control channel needs of a plant and its twins. Only the type checker reads this."""

from collections.abc import Callable, Sequence
from typing import Protocol

from core.clock import Clock
from core.loop import Loop
from devices import Device
from links.interface import Link
from modbus.slave import Slave

Answer = Callable[[object], dict[str, object]]  # from a parsed request to its reply


class Twin(Protocol):
    name: str
    model: str
    source: str | None
    unit_id: int
    device: Device
    clock: Clock


class Tap(Protocol):
    def faults(self, slave: Slave) -> list[dict[str, object]]: ...
    def traffic(self, since: int, record: int | None) -> dict[str, object]: ...


class Plant(Protocol):
    loop: Loop
    links: list[Link]

    @property
    def twins(self) -> Sequence[Twin]: ...
    def tap(self) -> Tap: ...
