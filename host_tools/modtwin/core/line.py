"""A serial line's settings, and opening a port with them."""

import errno
import os
import re
import stat
import sys
from dataclasses import dataclass
from typing import Any

import serial

from modtwin.errors import ModtwinError

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)  # pyserial lets the second through

PTY = "pty"  # as a port, it asks for a new pty; and "pty:PATH" also for a link to it


@dataclass(frozen=True)
class Line:
    """The settings of a serial line, checked when it is created."""

    mode: str = "rtu"
    baud: int = 9600
    format: str = "8N1"
    frame_gap_ms: float = 0  # at least this much silence ends an RTU frame
    strict_gaps: bool = False  # the 1.5-character rule
    echo: bool = False  # the line echoes what is sent

    def __post_init__(self) -> None:
        object.__setattr__(self, "format", self.format.upper())
        if not re.fullmatch("[78][NEO][12]", self.format):
            raise ModtwinError(
                f"--format {self.format} is not a line format; give 7 or 8 data bits, "
                "parity N, E or O, and 1 or 2 stop bits, as in 8N1"
            )
        if self.mode == "rtu" and self.format[0] != "8":
            raise ModtwinError("RTU needs 8 data bits; use a format such as 8E1, or ASCII")
        if not isinstance(self.baud, int) or not 50 <= self.baud <= 4_000_000:
            raise ModtwinError(f"--baud must be from 50 to 4000000, not {self.baud!r}")
        if not 0 <= self.frame_gap_ms <= 10_000:
            raise ModtwinError(f"--frame-gap must be from 0 to 10000 ms, not {self.frame_gap_ms}")

    def for_firmware(self) -> dict[str, Any]:
        return {
            "mode": self.mode,
            "baud": self.baud,
            "format": self.format,
            "frame_gap_us": round(self.frame_gap_ms * 1000),
            "strict_gaps": self.strict_gaps,
            "echo": self.echo,
        }

    def open(self, port: str) -> serial.Serial:
        """Open a device's path, or one of pyserial's URLs."""
        # A pty has no parity, and Linux refuses to give it one.
        bits, parity, stop_bits = "8N1" if is_pty(port) else tuple(self.format)
        try:
            return serial.serial_for_url(
                port, self.baud, int(bits), parity, int(stop_bits), exclusive=True
            )
        except (ValueError, *PORT_ERRORS) as error:
            raise ModtwinError(f"cannot open serial port {port}: {why_not_open(error)}") from None


class Reopener:
    """Opens a port again after it has gone. Create it while the port is still there."""

    def __init__(self, line: Line, port: str) -> None:
        self._line, self._port = line, port
        self._link = _link_identity(port)

    def open(self) -> serial.Serial:
        # The number of a pty that has gone is given to the next terminal that anyone opens.
        link = _link_identity(self._port)
        if is_pty(self._port) and link in (None, self._link):
            raise ModtwinError(f"cannot open serial port {self._port}: its pty has gone")
        opened = self._line.open(self._port)
        self._link = link
        return opened


def _link_identity(path: str) -> tuple[int, int] | None:
    """Return what changes when a symbolic link is made anew, or None if the path is no link."""
    try:
        status = os.lstat(path)
    except OSError:
        return None
    return (status.st_ino, status.st_ctime_ns) if stat.S_ISLNK(status.st_mode) else None


def choose_port(rtu: str | None, ascii: str | None) -> tuple[str, str | None]:
    """Return the mode and the port, if any, that --rtu or --ascii selects."""
    if rtu and ascii:
        raise ModtwinError("a line speaks either RTU or ASCII; give only one of --rtu and --ascii")
    return ("ascii", ascii) if ascii else ("rtu", rtu)


def is_new_pty(port: str) -> bool:
    return port.partition(":")[0].lower() == PTY


def is_pty(port: str) -> bool:
    """Return whether the port is an existing pty, or a link to one."""
    return sys.platform != "win32" and bool(re.match(r"/dev/(pts/|ttys\d)", os.path.realpath(port)))


def why_not_open(error: Exception) -> str:
    """Explain to the user why a serial port could not be opened."""
    code = getattr(error, "errno", None)
    if sys.platform == "win32":  # pyserial keeps only the text of the cause
        if "FileNotFoundError" in str(error):
            code = errno.ENOENT
        elif "PermissionError" in str(error):
            code = errno.EBUSY
    if code == errno.ENOENT:
        from serial.tools.list_ports import comports

        ports = ", ".join(sorted(port.device for port in comports()))
        return f"it does not exist; {f'this machine has {ports}' if ports else 'plug it in'}"
    if code == errno.EACCES:
        return "no permission; on Linux, add yourself to the group dialout"
    if code in (errno.EBUSY, errno.EAGAIN):
        return "another program has it open; close that one"
    if "Inappropriate ioctl" in str(error) or code == errno.EISDIR:
        return "it is not a serial port"
    return str(error)
