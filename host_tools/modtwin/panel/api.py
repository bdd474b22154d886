"""The API behind the panel's page. It reconnects to the twin after the connection is lost."""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from modtwin.control.client import Control
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import BLANK_MODEL, Model, all_models, find_model
from modtwin.maps.register import Register
from modtwin.panel.blank_mirror import BlankMirror
from modtwin.panel.faceplate import faceplate
from modtwin.panel.mirror import Mirror
from modtwin.panel.traffic import Traffic

Fields = dict[str, Any]


class _Pace(NamedTuple):
    names_at_once: int
    name_bytes: int  # of those names together
    pause_factor: int  # the pause after a refresh, as a multiple of its duration
    max_pause_s: float


_PC = _Pace(200, 3000, 20, 1)
# Each name delays a master's request by a millisecond, and an ESP32 buffers 260 bytes of a line.
_BOARD = _Pace(12, 190, 10, 3)
_MIN_PAUSE_S, _MIN_PAUSE_IN_A_FLOOD_S = 0.2, 0.5


class Api:
    """The calls `describe`, `changes` and `command`.

    Each takes the JSON object that the page sent. All must be called from one thread.
    """

    def __init__(self, control: str | int, models: Sequence[Model]) -> None:
        self._connect = partial(_Session, control, models)
        self._session: _Session | None = self._connect()

    def describe(self, fields: Fields) -> Fields:
        with self._connected() as session:
            return {"session": session.id, "about": session.device(fields).about}

    def changes(self, fields: Fields) -> Fields:
        watch = _field(fields, "watch", list, [])
        version, frame = _field(fields, "version", int, 0), _field(fields, "frame", int, 0)
        with self._connected() as session:
            device = session.device(fields)
            device.refresh([name for name in watch if isinstance(name, str)])
            traffic = session.traffic
            return {
                "cursor": {
                    "session": session.id,
                    "version": device.mirror.version,
                    "frame": traffic.count,
                },
                "added": [
                    _about(register, device.mirror.model)
                    for register in device.mirror.added_since(version)
                ],
                "values": device.mirror.since(version),
                "frames": traffic.since(frame, device.name),
                "masters": device.masters,
                "faults": device.faults,
                "rest": max(0.0, device.due - time.monotonic()),
            }

    def command(self, fields: Fields) -> Fields:
        op = fields.get("op")
        if op not in ("set", "do"):
            raise ModtwinError('"op" must be set or do')
        with self._connected() as session:
            device = session.device(fields)
        # A command must not land on another device than the one that the user sees.
        if fields.get("device", device.name) != device.name:
            raise ModtwinError(f"the twin has no device {fields['device']!r} any more")
        device.request(op, **{k: fields[k] for k in ("values", "action", "args") if k in fields})
        device.due = 0
        return {}

    def close(self) -> None:
        if self._session:
            self._session.control.close()
        self._session = None

    @contextmanager
    def _connected(self) -> Iterator["_Session"]:
        """Yield the session, connecting if needed, and drop it after an error.

        A twin refuses none of these requests, so an error means that the connection is lost.
        """
        self._session = self._session or self._connect()
        try:
            yield self._session
        except ModtwinError:
            self.close()
            raise


class _Session:
    """One connection and all data cached from it. The next connection may reach another twin."""

    def __init__(self, where: str | int, given: Sequence[Model]) -> None:
        self.id = secrets.token_hex(4)
        self.control = Control.open(where)
        try:
            info = self.control.request("info")
            if "devices" not in info:
                raise ModtwinError(
                    f"the twin at {where} is too old for the panel; start or flash it again"
                )
            ask = partial(self.control.request, "info")
            self._infos = {name: ask(device=name) for name in info["devices"]}
            known = list(given)
            self._models = {name: _model_of(each, known) for name, each in self._infos.items()}
            self.traffic = Traffic(self.control.request, self._models, "board" in info)
            self._devices: dict[str, _Device] = {}
            self.device({})
        except BaseException:
            self.control.close()
            raise

    def device(self, fields: Fields) -> "_Device":
        """Return the device that the page asks for, or else the first."""
        name = str(fields.get("device"))
        name = name if name in self._infos else next(iter(self._infos))
        if name not in self._devices:
            info, model = self._infos[name], self._models[name]
            self._devices[name] = _Device(name, info, model, self.control, self.traffic)
        return self._devices[name]


class _Device:
    def __init__(
        self, name: str, info: Fields, model: Model, control: Control, traffic: Traffic
    ) -> None:
        self.name = name
        self.request = partial(control.request, device=name)
        self._pace = _BOARD if "board" in info else _PC
        self.mirror = (BlankMirror if model is BLANK_MODEL else Mirror)(
            model,
            control.names(name),
            self.request,
            self._pace.names_at_once,
            self._pace.name_bytes,
        )
        self.masters: list[Fields] = []
        self.faults: list[Fields] = []
        self.due = 0.0
        self.about = {
            **{key: info.get(key) for key in ("devices", "runtime", "clock", "board", "tcp")},
            "device": name,
            "title": model.title,
            "unit": info["unit"],
            "actions": info["actions"],
            "registers": [_about(register, model) for register in model.registers],
            "world": self.mirror.world,
            "wires": [_about_wire(wire) for wire in info.get("wires", ())],
            "faceplate": faceplate(model, self.mirror.world, info["actions"]),
        }
        self._traffic = traffic

    def refresh(self, watched: list[str]) -> None:
        """Read the device's state if a refresh is due, however many pages are asking."""
        started = time.monotonic()
        if not self.mirror.watch([*watched, "modbus_requests"]) and started < self.due:
            return
        is_first = not self.mirror.version
        self.mirror.refresh()
        self._traffic.fetch(self.name, self.mirror["modbus_requests"])
        self.masters, self.faults = self.request("masters"), self.request("faults")
        pause = 0 if is_first else self._pace.pause_factor * (time.monotonic() - started)
        shortest = _MIN_PAUSE_IN_A_FLOOD_S if self._traffic.is_flooded else _MIN_PAUSE_S
        self.due = time.monotonic() + min(max(pause, shortest), self._pace.max_pause_s)


def _model_of(info: Fields, known: list[Model]) -> Model:
    """Find the model that `info` describes.

    A CSV that has to be read is added to `known`, since a plant may use it many times.
    """
    name, path = info["device"], info["map"]
    if not path and name == BLANK_MODEL.name and "board" not in info:
        return BLANK_MODEL
    if not path and name in all_models():
        return all_models()[name]
    for model in known:
        if str(model.source) == path:
            return model
    if path and Path(path).is_file():
        known.append(find_model(Path(path)))
        return known[-1]
    for model in known:
        if model.name == name or len(known) == 1:
            return model
    raise ModtwinError(
        f"the panel needs the map of {name}; give it, as in: modtwin panel {name}.csv"
    )


def _about(register: Register, model: Model) -> Fields:
    plain = (
        "name",
        "table",
        "address",
        "count",
        "type",
        "writable",
        "unit",
        "scale",
        "offset",
        "bits",
        "access",
        "choices",
        "description",
    )
    return {key: getattr(register, key) for key in plain} | {
        "min": register.minimum,
        "max": register.maximum,
        "is_text": register.kind in ("string", "ipv4", "mac"),
        "settable": bool(register.writable or register.role or model.source),
    }


def _about_wire(wire: Fields) -> Fields:
    """Add a wire's pins, as the user wrote them in NAME=KIND:PINS,OPTIONS."""
    return wire | {"pins": wire["wire"].partition("=")[2].partition(":")[2].partition(",")[0]}


def _field(fields: Fields, name: str, kind: type, default: object) -> Any:
    value = fields.get(name, default)
    if not isinstance(value, kind):
        raise ModtwinError(f'"{name}" must be like {default}')
    return value
