"""`system.py` for CPython: MicroPython's streams and poller, made of what Windows has too."""

import _thread
import os
import selectors
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from compat import Buffer, Bytes
from core.loop import READABLE

_PATIENCE_S = 2
_MAX_INTERRUPTS = 30


class _Stream:
    def __init__(self, file: Any, read: Callable[..., Any], write: Callable[..., Any]) -> None:
        self.fileno = file.fileno
        self._file, self._read, self._write = file, read, write

    def readinto(self, buffer: Buffer, count: int) -> int | None:
        return _unless_blocked(self._read, memoryview(buffer)[:count])

    def write(self, data: Bytes, count: int) -> int | None:
        return _unless_blocked(self._write, memoryview(data)[:count])

    def close(self) -> None:
        self._file.close()


def _unless_blocked(transfer: Callable[[memoryview], int | None], view: memoryview) -> int | None:
    try:
        return transfer(view)
    except BlockingIOError:
        return None


def _of_socket(connection: socket.socket) -> _Stream:
    connection.setblocking(False)
    return _Stream(connection, connection.recv_into, connection.send)


class Server:
    peer = ""

    def __init__(self, host: str, port: int, backlog: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.create_server((host, port), family=family, backlog=backlog)
        self.stream: Any = _of_socket(self._socket)

    def accept(self) -> _Stream | None:
        try:
            client, (host, port, *_) = self._socket.accept()
            self.peer = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            return None
        return _of_socket(client)

    def writer(self, client: Any) -> Any:
        return client.write


class _Poller:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        if sys.platform == "win32":  # or else each wait is rounded up to 15.6 ms
            import ctypes

            ctypes.WinDLL("winmm").timeBeginPeriod(1)

    def register(self, stream: Any, event: int) -> None:
        self._selector.register(stream, _selector_event(event))

    def modify(self, stream: Any, event: int) -> None:
        self._selector.modify(stream, _selector_event(event))

    def unregister(self, stream: Any) -> None:
        self._selector.unregister(stream)

    def ipoll(self, timeout_ms: int) -> list[tuple[Any, int]]:
        return [(key.fileobj, events) for key, events in self._selector.select(timeout_ms / 1000)]


def _selector_event(event: int) -> int:
    return selectors.EVENT_READ if event == READABLE else selectors.EVENT_WRITE


poller = _Poller


def open_descriptor(descriptor: int) -> _Stream:
    file = open(descriptor, "r+b", buffering=0)  # noqa: SIM115 (open for as long as we run)
    return _Stream(file, file.readinto, file.write)


def standard_input() -> _Stream:
    """Return a socket that ends when standard input does, since Windows cannot poll a pipe."""
    ours, watchers = socket.socketpair()

    def watch() -> None:
        os.read(0, 1)
        watchers.close()
        if sys.platform == "win32":  # elsewhere, the launcher's watchdog does this
            _interrupt_until_exit()

    signal.signal(signal.SIGINT, signal.default_int_handler)  # it may be inherited as ignored
    threading.Thread(target=watch, daemon=True).start()
    return _of_socket(ours)


def _interrupt_until_exit() -> None:
    """End the process even if a user's behaviour is stuck, as the launcher may be gone."""
    for _ in range(_MAX_INTERRUPTS):
        time.sleep(_PATIENCE_S)
        _thread.interrupt_main()
    os._exit(1)


def connect(host: str, port: int) -> _Stream:
    connection = socket.create_connection((host, port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return _of_socket(connection)
