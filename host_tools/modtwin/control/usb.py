"""Opens a board's USB serial port, and carries the control channel over it."""

import json
import secrets
import sys
import time

import serial
from serial.tools import list_ports

from modtwin.core.line import why_not_open
from modtwin.errors import ModtwinError

_BAUD = 115200
_RASPBERRY_PI = 0x2E8A  # the USB vendor id of MicroPython on an RP2040
_POLL_S = 0.05
_WRITE_TIMEOUT_S = 60
_FIRST_RETRY_S = 2
# An ESP32 buffers 260 bytes of input. At this pace, its loop may be busy for 40 ms.
_BUFFERED, _BURST, _PAUSE_S = 256, 64, 0.01
_ECHOED_REQUEST = b'>>> {"id"'
_LEAVE_RAW_REPL = b"\x02"


def open_port(name: str) -> serial.Serial:
    """Open a board's port, without ever setting only one of DTR and RTS on an ESP32.

    RTS alone resets it, and DTR alone holds its GPIO0 low, which is the service button. Linux and
    macOS change both at once. Windows' drivers do not, so there both stay off; only an RP2040
    gets DTR, without which it sends nothing.
    """
    try:
        port = serial.serial_for_url(name, _BAUD, timeout=_POLL_S, exclusive=True, do_not_open=True)
        if "://" not in name:  # rfc2217 has none
            port.write_timeout = _WRITE_TIMEOUT_S
        if sys.platform == "win32":
            port.rts, port.dtr = False, _is_rp2040(name)
        port.open()
    except (OSError, ValueError) as error:
        raise ModtwinError(f"cannot open serial port {name}: {why_not_open(error)}") from None
    return port


def _is_rp2040(name: str) -> bool:
    device = name.removeprefix("\\\\.\\").upper()
    vendors = {port.device.upper(): port.vid for port in list_ports.comports()}
    return vendors.get(device) == _RASPBERRY_PI


class SerialStream:
    """The control channel on a serial port.

    The REPL shares the port, and an earlier client may have left data in it.
    """

    def __init__(self, port: serial.Serial, timeout: float) -> None:
        self.name = str(port.port)
        self._port = port
        self._received = b""
        self._last_error = ""
        try:
            self._synchronise(timeout)
        except BaseException:
            self.close()
            raise

    def send(self, line: bytes) -> None:
        line = line.removesuffix(b"\n") + b"\r\n"  # a REPL takes only CR for a line's end
        step = _BURST if len(line) > _BUFFERED else _BUFFERED
        for start in range(0, len(line), step):
            if start:
                time.sleep(_PAUSE_S)
            self._port.write(line[start : start + step])

    def receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while b"\n" not in self._received:
            if time.monotonic() > deadline:
                raise TimeoutError
            self._received += self._port.read(self._port.in_waiting or 1)
        line, _, self._received = self._received.partition(b"\n")
        if line.startswith(_ECHOED_REQUEST):
            raise ModtwinError(
                f"the board at {self.name} is at MicroPython's prompt, with no twin running"
                f"{self._last_error}; reset it, or put a twin on it with `modtwin flash`"
            )
        if line.partition(b":")[0].endswith(b"Error") and not line.startswith(b"{"):
            self._last_error = f" (after {line.decode(errors='replace').strip()!r})"
        return line + b"\n"

    def close(self) -> None:
        self._port.close()

    def _synchronise(self, timeout: float) -> None:
        """End any partial line, and discard all input up to the reply to a request of our own.

        The request is repeated at growing intervals, since a board that is starting may lose it.
        """
        deadline = time.monotonic() + timeout
        interval, prefix = _FIRST_RETRY_S, b""
        while (left := deadline - time.monotonic()) > 0:
            token = secrets.token_hex(4)
            until = time.monotonic() + min(interval, left)
            try:
                self.send(prefix + b"\r\n" + json.dumps({"id": token, "op": "info"}).encode())
                while (left := until - time.monotonic()) > 0:
                    line = self.receive(left)
                    if token.encode() in line and b'"ok"' in line:
                        return
            except TimeoutError:
                pass
            except OSError:
                raise ModtwinError(f"lost the board at {self.name}; check its cable") from None
            interval, prefix = 2 * interval, _LEAVE_RAW_REPL
        raise ModtwinError(
            f"no twin answers at {self.name}; is that the board's own USB port, "
            "and was it flashed with `modtwin flash`?"
        )
