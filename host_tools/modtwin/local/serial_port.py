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

_CLOSE_TIMEOUT_S = 5  # in case the line accepts no more bytes


class SerialPort:
    """An open serial line.

    `path` is what a master opens. `settings` and the descriptors in `inherit` go to the firmware.
    """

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
            self._pass_to_firmware(opened.fileno())
        else:
            self._relay(opened)

    def close(self) -> None:
        self._open.close()
        if self._relaying:
            self._relaying.join(_CLOSE_TIMEOUT_S)

    def _make_pty(self) -> None:
        if sys.platform == "win32":
            raise ModtwinError("Windows has no pty; use TCP, or one end of a com0com pair")
        import tty

        ours, for_master = os.openpty()
        self._open.callback(os.close, ours)
        tty.setraw(for_master)
        self.path = os.ttyname(for_master)
        self._inherit(ours)
        if sys.platform == "linux":  # the firmware can then detect that a master has closed it
            self.settings["hangs_up"] = True
            os.close(for_master)
        else:  # a pty that nobody has open would lose its settings
            self._open.callback(os.close, for_master)

    def _pass_to_firmware(self, descriptor: int) -> None:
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
        """Relay the bytes through a local socket, since a URL or Windows port has no descriptor."""
        server = self._open.enter_context(socket.create_server((LOOPBACK, 0)))
        self.settings["relay_port"] = server.getsockname()[1]
        self._open.callback(_shut_down, server)  # Linux would leave `accept` waiting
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
        _shut_down(firmware)
        back.join()


def _from_line(line: serial.Serial, firmware: socket.socket) -> None:
    # pyserial raises all sorts of things when a port is closed under a read.
    with contextlib.suppress(Exception):
        while data := line.read(1):
            while len(data) < 1024 and (waiting := line.in_waiting):
                data += line.read(waiting)
            firmware.sendall(data)
    _shut_down(firmware)


def _shut_down(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
