"""What the control channel can ask for. docs/control.md describes the messages."""

import gc
import sys

from compat import MICROPYTHON, TYPE_CHECKING, const
from devices.parsers import Decimal
from devices.world import Mistake, Unknown

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from clock import Clock
    from devices import Device
    from loop import Loop

PROTOCOL = 1
_NAMES_PER_PAGE = const(100)  # so that a reply fits a board's heap
_TEN_YEARS = const(315_576_000)


def runtime() -> str:
    version = ".".join([str(part) for part in sys.implementation.version[:3]])
    return f"{sys.implementation.name} {version}"


class Commands:
    def __init__(self, name: str, device: "Device", clock: "Clock", loop: "Loop") -> None:
        self.on_power_cycle: list[Callable[[], None]] = []
        self.about_port: Callable[[], dict[str, object]] = dict  # more for `info`
        self._name = name
        self._device = device
        self._world = device.world
        self._clock = clock
        self._loop = loop
        self.operations: dict[str, Callable[[dict[str, Any]], object]] = {
            "get": self._get,
            "set": self._set,
            "do": self._do,
            "info": self._info,
            "names": self._names,
            "memory": self._memory,
        }
        self._world.action("advance", self._advance, seconds=Decimal(0, _TEN_YEARS))
        self._world.action("power_cycle", self._power_cycle)
        self._world.action("factory_reset", self._factory_reset)

    def answer(self, request: object, settle: bool = True) -> dict[str, object]:
        """`settle` lets the device act on the outcome, so that a master sees it at once."""
        if not isinstance(request, dict):
            return {"ok": False, "error": "a request is one JSON object on a line"}
        reply: dict[str, object] = {"ok": False}
        if isinstance(request.get("id"), (int, str)):
            reply["id"] = request["id"]
        try:
            reply["result"] = self._carry_out(request)
            if settle:
                self._clock.catch_up()
            reply["ok"] = True
        except Unknown as unknown:
            kind, name, known = unknown.args
            reply["error"] = f"unknown {kind} {name!r}"
            reply["unknown"] = {"kind": kind, "name": name, "known": known}
        except Mistake as mistake:
            reply["error"] = mistake.args[0]
        except Exception as error:
            self._loop.report(error)
            reply["error"] = f"the firmware failed: {error!r}"
        return reply

    def _carry_out(self, request: "dict[str, Any]") -> object:
        operation = _field(request, "op", str, "text")
        if operation not in self.operations:
            raise Unknown("op", operation, sorted(self.operations))
        try:
            self._clock.catch_up()
        except Exception as error:  # it must not keep out the request that would cure it
            self._loop.report(error)
        return self.operations[operation](request)

    def _get(self, request: "dict[str, Any]") -> object:
        names = _field(request, "names", list, "a list of names")
        if not all(isinstance(name, str) for name in names):
            raise Mistake('"names" must be a list of names')
        return {name: self._world.get(name) for name in names}

    def _set(self, request: "dict[str, Any]") -> None:
        self._world.set(_by_name(request, "values"))

    def _do(self, request: "dict[str, Any]") -> None:
        arguments = _by_name(request, "args") if "args" in request else {}
        self._world.do(_field(request, "action", str, "text"), arguments)

    def _info(self, request: "dict[str, Any]") -> object:
        info: dict[str, object] = {
            "protocol": PROTOCOL,
            "device": self._name,
            "runtime": runtime(),
            "clock": "manual" if self._clock.manual else "real",
            "actions": self._world.actions(),
            "errors": self._loop.errors,
        }
        info.update(self.about_port())
        return info

    def _names(self, request: "dict[str, Any]") -> object:
        start = _field(request, "start", int, "a whole number") if "start" in request else 0
        return self._world.some_names(start, start + _NAMES_PER_PAGE)

    def _memory(self, request: "dict[str, Any]") -> object:
        if not MICROPYTHON:
            raise Mistake("only MicroPython has a heap to measure")
        heap: Any = gc
        with_garbage = heap.mem_alloc()
        gc.collect()
        used = heap.mem_alloc()
        return {"used": used, "free": heap.mem_free(), "garbage": with_garbage - used}

    def _advance(self, seconds: int) -> None:
        if not self._clock.manual:
            raise Mistake("the clock is real; to advance it, start the twin with --clock manual")
        self._clock.advance(seconds)  # a Decimal comes in millionths

    def _power_cycle(self) -> None:
        for switch_off in self.on_power_cycle:
            switch_off()
        self._device.power_up()

    def _factory_reset(self) -> None:
        self._device.factory_reset()
        self._power_cycle()


def _field(request: "dict[str, Any]", name: str, kind: type, expected: str) -> "Any":
    if not isinstance(request.get(name), kind):
        raise Mistake(f'"{name}" must be {expected}')
    return request[name]


def _by_name(request: "dict[str, Any]", name: str) -> "dict[str, Any]":
    """MicroPython's JSON reader lets any key through."""
    fields: dict[Any, Any] = _field(request, name, dict, "an object")
    if not all(isinstance(key, str) for key in fields):
        raise Mistake(f'"{name}" must be an object')
    return fields
