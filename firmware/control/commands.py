"""The operations of the control channel. docs/control.md describes the messages."""

import gc
import sys

from compat import MICROPYTHON, TYPE_CHECKING, const
from core import heap
from world.errors import UnknownName, UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from control.interface import Plant, Twin

PROTOCOL = 1
_NAMES_PER_PAGE = const(100)  # so that a reply fits a board's heap
_MAX_NUMBER = const(1_000_000_000)
_IMAGE_PAGE = const(1024)  # bytes
_FOR_ANY_DEVICE = ("info", "memory", "traffic", "masters", "advance")


def runtime() -> str:
    version = ".".join([str(part) for part in sys.implementation.version[:3]])
    return f"{sys.implementation.name} {version}"


def with_id(reply: dict[str, object], request: "dict[str, Any]") -> dict[str, object]:
    """Add the request's id to the reply, if it has one."""
    if isinstance(request.get("id"), (int, str)):
        reply["id"] = request["id"]
    return reply


def error_reply(error: UsageError) -> dict[str, object]:
    if not isinstance(error, UnknownName):
        return {"ok": False, "error": error.args[0]}
    kind, name, known = error.args
    about = {"kind": kind, "name": name, "known": known}
    return {"ok": False, "error": f"unknown {kind} {name!r}", "unknown": about}


class Commands:
    def __init__(self, plant: "Plant", more_info: "Callable[[], dict[str, object]]" = dict) -> None:
        """`more_info` returns what `info` adds on a board."""
        self._plant = plant
        self._loop = plant.loop
        self._more_info = more_info
        self.operations: dict[str, Callable[[Twin, dict[str, Any]], object]] = {
            "get": _get,
            "set": lambda twin, request: twin.device.world.set(_object_field(request, "values")),
            "do": _do,
            "info": self._info,
            "names": _names,
            "image": _image,
            "faults": lambda twin, _: plant.tap().faults(twin.device.slave),
            "traffic": self._traffic,
            "masters": self._masters,
            "memory": memory,
        }

    def answer(self, request: object) -> dict[str, object]:
        """Carry out a parsed request, and return its reply. It raises nothing."""
        if isinstance(request, UsageError):  # a line that was no request
            return error_reply(request)
        if not isinstance(request, dict):
            return {"ok": False, "error": "a request is one JSON object on a line"}
        try:
            reply = {"ok": True, "result": self._execute(request)}
        except UsageError as error:
            reply = error_reply(error)
        except Exception as error:
            self._loop.report(error)
            reply = {"ok": False, "error": f"the firmware failed: {error!r}"}
        return with_id(reply, request)

    def _execute(self, request: "dict[str, Any]") -> object:
        operation = _field(request, "op", str, "text")
        if operation not in self.operations:
            raise UnknownName("op", operation, sorted(self.operations))
        twin = self._twin_for(request)
        try:
            twin.clock.catch_up()
        except Exception as error:  # a failing tick must not block the request that fixes it
            self._loop.report(error)
        result = self.operations[operation](twin, request)
        if operation in ("set", "do"):  # the device acts on it, so that a master sees it at once
            twin.clock.catch_up()
        return result

    def _twin_for(self, request: "dict[str, Any]") -> "Twin":
        twins, name = self._plant.twins, request.get("device")
        if name is None:
            what = request.get("action") if request["op"] == "do" else request["op"]
            if len(twins) > 1 and what not in _FOR_ANY_DEVICE:
                raise UsageError(
                    f"a plant has several devices; name one, as in --device {twins[0].name}"
                )
            return twins[0]
        for twin in twins:
            if twin.name == name:
                return twin
        raise UnknownName(
            "device", _field(request, "device", str, "text"), [twin.name for twin in twins]
        )

    def _info(self, twin: "Twin", request: "dict[str, Any]") -> object:
        info: dict[str, object] = {
            "protocol": PROTOCOL,
            "device": twin.model,
            "map": twin.source,
            "unit": twin.unit_id,
            "devices": [each.name for each in self._plant.twins],
            "runtime": runtime(),
            "clock": "manual" if twin.clock.manual else "real",
            "actions": twin.device.world.actions(),
            "errors": self._loop.errors,
        }
        info.update(self._more_info())
        return info

    def _traffic(self, twin: "Twin", request: "dict[str, Any]") -> object:
        record = number_field(request, "record", 0) if "record" in request else None
        return self._plant.tap().traffic(number_field(request, "since", 0), record)

    def _masters(self, twin: "Twin", request: "dict[str, Any]") -> object:
        return [
            {"link": link.kind, "port": link.name, "peer": address}
            for link in self._plant.links
            if request.get("device") is None or twin.device.slave in link.slaves
            for address in link.masters()
        ]


def _get(twin: "Twin", request: "dict[str, Any]") -> object:
    names = _field(request, "names", list, "a list of names")
    if not all(isinstance(name, str) for name in names):
        raise UsageError('"names" must be a list of names')
    return {name: twin.device.world.get(name) for name in names}


def _do(twin: "Twin", request: "dict[str, Any]") -> None:
    arguments = _object_field(request, "args") if "args" in request else {}
    twin.device.world.do(_field(request, "action", str, "text"), arguments)


def _names(twin: "Twin", request: "dict[str, Any]") -> object:
    start = _field(request, "start", int, "a whole number") if "start" in request else 0
    return twin.device.world.names_page(start, start + _NAMES_PER_PAGE)


def _image(twin: "Twin", request: "dict[str, Any]") -> object:
    start, count = number_field(request, "start", 0), number_field(request, "count", _IMAGE_PAGE)
    return twin.device.image.data[start : start + min(count, _IMAGE_PAGE)].hex()


def memory(twin: "Twin", request: "dict[str, Any]") -> dict[str, int]:
    if not MICROPYTHON:
        raise UsageError("only MicroPython has a heap to measure")
    with_garbage = heap.used()
    gc.collect()
    used = heap.used()
    return {"used": used, "free": heap.free(), "garbage": with_garbage - used}


def number_field(request: "dict[str, Any]", name: str, default: int) -> int:
    number = request.get(name, default)
    if not isinstance(number, int) or not 0 <= number <= _MAX_NUMBER:
        raise UsageError(f'"{name}" must be a whole number from 0 to {_MAX_NUMBER}')
    return number


def _field(request: "dict[str, Any]", name: str, kind: type, expected: str) -> "Any":
    if not isinstance(request.get(name), kind):
        raise UsageError(f'"{name}" must be {expected}')
    return request[name]


def _object_field(request: "dict[str, Any]", name: str) -> "dict[str, Any]":
    """Return a field that is a JSON object. MicroPython's parser also accepts non-text keys."""
    fields: dict[Any, Any] = _field(request, name, dict, "an object")
    if not all(isinstance(key, str) for key in fields):
        raise UsageError(f'"{name}" must be an object')
    return fields
