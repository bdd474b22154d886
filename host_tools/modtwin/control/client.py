"""Sends requests over the control channel, and turns refusals into errors."""

import itertools
import json
import os
import re
import socket
import threading
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from modtwin.control.usb import SerialStream, open_port
from modtwin.core.firmware_json import to_json
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError, unknown

_TIMEOUT_S = 10
_BOARD_TIMEOUT_S = 30  # it may be starting, or be an emulated one
_LONG_TIMEOUT_S = 3600  # for `advance` and `selftest`
_HINTS = {
    "name": "`modtwin get` lists them",
    "action": "`modtwin do` lists them",
    "device": "the plant's file names them",
    "op": "docs/control.md lists them",
}


class Stream(Protocol):
    """Carries the control channel's lines, over TCP or a serial port."""

    name: str

    def send(self, line: bytes) -> None: ...
    def close(self) -> None: ...
    def receive(self, timeout: float) -> bytes:
        """Return one line, or b"" once the stream has closed. Raise TimeoutError if none comes."""


class SocketStream:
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
    """A client of the control channel. Any thread may use it; requests are sent one at a time."""

    def __init__(
        self,
        stream: Stream,
        timeout: float = _TIMEOUT_S,
        why_stopped: Callable[[], str | None] | None = None,
    ) -> None:
        """Wrap a stream. For a firmware started here, `why_stopped` says how it has ended."""
        self._stream = stream
        self._why_stopped = why_stopped
        self._timeout = timeout
        self._ids = itertools.count(1)
        self._lock = threading.Lock()

    @classmethod
    def open(cls, where: str | int) -> "Control":
        """Connect to "[HOST:]PORT", or to a board's serial port."""
        if isinstance(where, str) and _is_serial_port(where):
            return cls(SerialStream(open_port(where), _BOARD_TIMEOUT_S), _BOARD_TIMEOUT_S)
        return cls(SocketStream(Endpoint.parse(where, "--control").reachable()))

    def request(self, op: str, **fields: object) -> Any:
        """Send a request and return its result. Raise ModtwinError if it is refused or lost."""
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
        self._stream.close()

    def _exchange(self, request: dict[str, object], timeout: float) -> dict[str, Any]:
        hint = "is it running, and is that its control port?"
        try:
            self._stream.send(to_json(request).encode() + b"\n")
            while line := self._stream.receive(timeout):
                reply = _parse(line)
                if reply and reply.get("id", request["id"]) == request["id"]:
                    return reply
        except TimeoutError:
            raise ModtwinError(f"the twin at {self._stream.name} does not answer; {hint}") from None
        except OSError:
            pass
        if self._why_stopped:
            hint = self._why_stopped() or "its firmware is running, but the connection has closed"
        elif request["id"] == 1 and isinstance(self._stream, SocketStream):
            hint += " It accepts only 16 clients at once"
        raise ModtwinError(f"lost the twin at {self._stream.name}; {hint}")


def refusal(reply: dict[str, Any], names: Callable[[], Iterable[str]]) -> ModtwinError:
    """Make the error for a reply that is not ok. `names` is called only if it is needed."""
    if about := reply.get("unknown"):
        known = names() if about["known"] is None else about["known"]
        hint = _HINTS.get(about["kind"], "it takes none")
        return unknown(about["kind"], about["name"], known, hint)
    return ModtwinError(reply["error"])


def _is_serial_port(where: str) -> bool:
    """Tell whether `where` is a path, a pyserial URL, or a name like COM3."""
    if re.search(r"[/\\]|^COM\d+$", where, re.IGNORECASE):
        return True
    return not where.isdecimal() and os.path.exists(where)


def _parse(line: bytes) -> dict[str, Any] | None:
    """Return the reply in a line, or None for other output, such as a board's boot message."""
    try:
        reply = json.loads(line.decode(errors="replace"))
    except ValueError:
        return None
    return reply if isinstance(reply, dict) and "ok" in reply else None
