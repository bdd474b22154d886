"""Opens a serial line for the firmware, which on a PC cannot set one up itself."""

import os
import sys
from typing import Any

from modtwin.core.line import Line, is_new_pty, is_pty
from modtwin.errors import ModtwinError
from modtwin.local.relay import Relay


class SerialPort:
    """An open serial line.

    `path` is what a master opens. `settings` and the descriptors in `inherit` go to the firmware.
    """

    def __init__(self, port: str, line: Line) -> None:
        self.path = port
        self.inherit: list[int] = []
        self.settings: dict[str, Any] = line.for_firmware()
        self.settings["paced"] = not (is_new_pty(port) or is_pty(port) or "://" in port)
        if is_new_pty(port):
            self._make_pty(port)
            return
        opened = line.open(port)
        is_direct = sys.platform != "win32" and "://" not in port
        if is_direct:
            _wait_for_a_byte(opened.fileno())
            self._inherit(opened.fileno())
        relay = Relay(opened, port, line, on_standby=is_direct)
        self.settings["relay_port"] = relay.tcp_port
        self._close = relay.close

    def close(self) -> None:
        self._close()

    def _make_pty(self, port: str) -> None:
        if sys.platform == "win32":
            raise ModtwinError("Windows has no pty; use TCP, or one end of a com0com pair")
        from modtwin.local.pty import Pty

        _, colon, link = port.partition(":")
        pty = Pty(link if colon else None)
        self._close = pty.close
        self.path = pty.path
        self.settings["hangs_up"] = pty.hangs_up
        self._inherit(pty.descriptor)

    def _inherit(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.inherit.append(descriptor)
        self.settings["fd"] = descriptor


def _wait_for_a_byte(descriptor: int) -> None:
    """Set VMIN to 1. With pyserial's 0, "nothing yet" would read like the end of the line."""
    import termios

    attributes = termios.tcgetattr(descriptor)
    attributes[6][termios.VMIN] = 1
    termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
