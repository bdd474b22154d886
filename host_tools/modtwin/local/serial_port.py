"""Opens a serial line for the firmware, which on a PC cannot set one up itself."""

import contextlib
import os
import socket
import sys
import threading
from typing import Any

import serial

from modtwin.core.line import Line, is_pty
from modtwin.endpoint import LOOPBACK
from modtwin.errors import ModtwinError

_PATIENCE_S = 5  # at the end, with a line that takes nothing more


class SerialPort:
    """`path` is for the master; `settings` and the descriptors in `inherit` for the firmware."""

    def __init__(self, port: str, line: Line) -> None:
        self.path = port
        self.inherit: list[int] = []
        self.settings: dict[str, Any] = line.for_firmware()
        self.settings["paced"] = port != "pty" and not is_pty(port) and "://" not in port
        self._open = contextlib.ExitStack()
        self._relaying: threading.Thread | None = None
        if port == "pty":
            self._make_pty()
            return
        opened = self._open.enter_context(line.open(port))
        if sys.platform != "win32" and "://" not in port:
            self._hand_over(opened.fileno())
        else:
            self._relay(opened)

    def close(self) -> None:
        self._open.close()
        if self._relaying:
            self._relaying.join(_PATIENCE_S)

    def _make_pty(self) -> None:
        if sys.platform == "win32":
            raise ModtwinError("Windows has no pty; use TCP, or one end of a com0com pair")
        import tty

        ours, masters = os.openpty()
        self._open.callback(os.close, ours)
        tty.setraw(masters)
        self.path = os.ttyname(masters)
        self._inherit(ours)
        if sys.platform == "linux":  # the firmware sees masters come and go
            self.settings["hangs_up"] = True
            os.close(masters)
        else:  # a pty that nobody has open would lose its settings
            self._open.callback(os.close, masters)

    def _hand_over(self, descriptor: int) -> None:
        import termios

        # With pyserial's VMIN of 0, "nothing yet" would read like the end of the line.
        attributes = termios.tcgetattr(descriptor)
        attributes[6][termios.VMIN] = 1
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
        self._inherit(descriptor)

    def _inherit(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.inherit.append(descriptor)
        self.settings["fd"] = descriptor

    def _relay(self, opened: serial.Serial) -> None:
        """A URL or a Windows port has no descriptor, so its bytes go through a local socket."""
        server = self._open.enter_context(socket.create_server((LOOPBACK, 0)))
        self.settings["relay_port"] = server.getsockname()[1]
        self._open.callback(_hang_up, server)  # Linux would leave `accept` waiting
        self._relaying = threading.Thread(target=_to_line, args=(server, opened), daemon=True)
        self._relaying.start()


def _to_line(server: socket.socket, line: serial.Serial) -> None:
    with contextlib.suppress(OSError), server.accept()[0] as firmware:
        server.close()
        firmware.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        back = threading.Thread(target=_from_line, args=(line, firmware), daemon=True)
        back.start()
        with contextlib.suppress(OSError):
            while data := firmware.recv(1024):
                line.write(data)
        _hang_up(firmware)
        back.join()


def _from_line(line: serial.Serial, firmware: socket.socket) -> None:
    # pyserial raises all sorts of things when a port is closed under a read.
    with contextlib.suppress(Exception):
        while data := line.read(1):
            while len(data) < 1024 and (waiting := line.in_waiting):
                data += line.read(waiting)
            firmware.sendall(data)
    _hang_up(firmware)


def _hang_up(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
