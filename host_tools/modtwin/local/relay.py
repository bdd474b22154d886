"""Carries a serial port's bytes to and from the firmware, and reopens a port that has gone."""

import socket
import threading
from contextlib import closing, suppress

import serial

from modtwin.core.console import warn
from modtwin.core.line import Line, Reopener
from modtwin.endpoint import LOOPBACK
from modtwin.errors import ModtwinError

_REOPEN_INTERVAL_S = 0.25
_CLOSE_TIMEOUT_S = 5  # in case the line accepts no more bytes
_CHUNK = 1024


class Relay:
    """Joins an open port, which it then owns, to a local socket that the firmware connects to.

    A URL or a Windows port has no descriptor, so it is always relayed. Any other is `on_standby`:
    the firmware uses the descriptor itself, and sends one byte here if that stops working. A
    running firmware cannot be given a new descriptor.
    """

    def __init__(self, opened: serial.Serial, name: str, line: Line, *, on_standby: bool) -> None:
        self._port: serial.Serial | None = opened  # None while it is gone
        self._name, self._reopener = name, Reopener(line, name)
        self._on_standby = on_standby
        self._closing = threading.Event()
        self._lock = threading.Lock()  # for replacing `_port`
        self._server = socket.create_server((LOOPBACK, 0))
        self.tcp_port: int = self._server.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        with suppress(OSError):  # Linux would leave `accept` waiting
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self._close_port()
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _serve(self) -> None:
        with suppress(OSError), self._server.accept()[0] as firmware:
            self._server.close()
            firmware.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._on_standby:
                if not firmware.recv(1):
                    return
                self._close_port()
            back = threading.Thread(target=self._from_line, args=(firmware,), daemon=True)
            back.start()
            self._to_line(firmware)
            self._closing.set()
            back.join()

    def _to_line(self, firmware: socket.socket) -> None:
        with suppress(OSError):
            while data := firmware.recv(_CHUNK):
                # pyserial raises all sorts of things when a port is closed while in use.
                with suppress(Exception):
                    if port := self._port:
                        port.write(data)

    def _from_line(self, firmware: socket.socket) -> None:
        while port := self._port or self._wait_for_port():
            with suppress(Exception):
                while data := port.read(1):
                    while len(data) < _CHUNK and (waiting := port.in_waiting):
                        data += port.read(waiting)
                    firmware.sendall(data)
            self._close_port()

    def _wait_for_port(self) -> serial.Serial | None:
        """Try to reopen the port until that works. Return None once the relay is closing."""
        if self._closing.is_set():
            return None
        warn(f"serial port {self._name} has gone; the twin goes on, and waits for it")
        while not self._closing.wait(_REOPEN_INTERVAL_S):
            with suppress(ModtwinError):
                self._port = self._reopener.open()
                if self._closing.is_set():
                    break
                warn(f"serial port {self._name} is back")
                return self._port
        self._close_port()
        return None

    def _close_port(self) -> None:
        with self._lock:
            port, self._port = self._port, None
        with suppress(Exception):
            if port:
                with closing(port):
                    if hasattr(port, "cancel_read"):  # most URLs have none, and need none
                        port.cancel_read()
