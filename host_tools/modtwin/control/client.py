"""The host's end of the control channel (docs/control.md)."""

import itertools
import json
import os
import re
import socket
import threading
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from modtwin.control.usb import SerialWire, open_port
from modtwin.core.firmware_json import to_json
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError, unknown

_TIMEOUT_S = 10
_BOARD_TIMEOUT_S = 30  # it may be starting, or be an emulated one
_LONG_TIMEOUT_S = 3600  # for `advance` and `selftest`
_CURES = {
    "name": "`modtwin get` lists them",
    "action": "`modtwin do` lists them",
    "device": "the plant's file names them",
    "op": "docs/control.md lists them",
}


class Wire(Protocol):
    name: str

    def send(self, line: bytes) -> None: ...
    def close(self) -> None: ...
    def receive(self, timeout: float) -> bytes:
        """One line, or nothing at the wire's end. Raises TimeoutError."""


class SocketWire:
    def __init__(self, endpoint: Endpoint) -> None:
        self.name = str(endpoint)
        try:
            self._socket = socket.create_connection((endpoint.host, endpoint.port), _TIMEOUT_S)
        except (OSError, UnicodeError) as error:
            raise ModtwinError(
                f"no twin at {endpoint} ({getattr(error, 'strerror', None) or error}); "
                "start one with `modtwin run`, or say where it is with --control"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._received = b""

    def send(self, line: bytes) -> None:
        self._socket.sendall(line)

    def receive(self, timeout: float) -> bytes:
        self._socket.settimeout(timeout)
        while b"\n" not in self._received:
            data = self._socket.recv(65536)
            if not data:
                return b""
            self._received += data
        line, _, self._received = self._received.partition(b"\n")
        return line + b"\n"

    def close(self) -> None:
        self._socket.close()


class Control:
    """One request at a time, from any thread."""

    def __init__(self, wire: Wire, timeout: float = _TIMEOUT_S) -> None:
        self._wire = wire
        self._timeout = timeout
        self._ids = itertools.count(1)
        self._lock = threading.Lock()

    @classmethod
    def open(cls, where: str | int) -> "Control":
        if isinstance(where, str) and _is_serial_port(where):
            return cls(SerialWire(open_port(where), _BOARD_TIMEOUT_S), _BOARD_TIMEOUT_S)
        return cls(SocketWire(Endpoint.parse(where, "--control").reachable()))

    def request(self, op: str, **fields: object) -> Any:
        long = op == "selftest" or fields.get("action") == "advance"
        timeout = _LONG_TIMEOUT_S if long else self._timeout
        with self._lock:
            reply = self._exchange({"id": next(self._ids), "op": op, **fields}, timeout)
        if not reply["ok"]:
            raise refusal(reply, lambda: self.names(fields.get("device")))
        return reply["result"]

    def names(self, device: object = None) -> list[str]:
        names: list[str] = []
        while page := self.request("names", start=len(names), device=device):
            names += page
        return names

    def close(self) -> None:
        self._wire.close()

    def _exchange(self, request: dict[str, object], timeout: float) -> dict[str, Any]:
        cure = "is it running, and is that its control port?"
        try:
            self._wire.send(to_json(request).encode() + b"\n")
            while line := self._wire.receive(timeout):
                reply = _parse(line)
                if reply and reply.get("id", request["id"]) == request["id"]:
                    return reply
        except TimeoutError:
            raise ModtwinError(f"the twin at {self._wire.name} does not answer; {cure}") from None
        except OSError:
            pass
        if request["id"] == 1 and isinstance(self._wire, SocketWire):
            cure += " It takes 16 clients at once"
        raise ModtwinError(f"lost the twin at {self._wire.name}; {cure}")


def refusal(reply: dict[str, Any], names: Callable[[], Iterable[str]]) -> ModtwinError:
    """The error for a reply that is not ok. `names` is only called if they are needed."""
    if about := reply.get("unknown"):
        known = names() if about["known"] is None else about["known"]
        cure = _CURES.get(about["kind"], "it takes none")
        return unknown(about["kind"], about["name"], known, cure)
    return ModtwinError(reply["error"])


def _is_serial_port(where: str) -> bool:
    """A path, one of pyserial's URLs, or a name like COM3."""
    if re.search(r"[/\\]|^COM\d+$", where, re.IGNORECASE):
        return True
    return not where.isdecimal() and os.path.exists(where)


def _parse(line: bytes) -> dict[str, Any] | None:
    """Lines that are not replies, such as a board's greeting, are passed over."""
    try:
        reply = json.loads(line.decode(errors="replace"))
    except ValueError:
        return None
    return reply if isinstance(reply, dict) and "ok" in reply else None
