"""A PC: MicroPython's unix port, or CPython in its place.

The *launcher* is the host tool that has started this process. It holds standard input open, and
closes it to stop the firmware. It reads how the start went from a JSON line on standard output.
"""

import io
import json
import sys
import time

from compat import MICROPYTHON, TYPE_CHECKING, Buffer, Bytes, const
from core.loop import Loop

if TYPE_CHECKING or not MICROPYTHON:
    from ports.unix import cpython as system
else:
    from ports.unix import system

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.interface import Stream
    from inputs import Signal
    from ports.interface import ServerSocket

_STATUS_PREFIX = "\x1e"  # tells a status line from what a user's behaviour prints
_BACKLOG = const(64)
_TCSAFLUSH = const(2)  # on our end of a pty, Linux applies it to the master's end


class CannotListen(Exception):
    """A port cannot be opened. The arguments are its number and the errno."""


class UnixPort:
    save_interval_ms = 5000
    max_frames = 4096
    records_per_tick = 100
    keeps_time = True

    def __init__(self) -> None:
        self.loop = Loop(system.poller())
        self.loop.watch(system.standard_input(), self.loop.stop)

    def listen(self, host: str, port: int) -> "ServerSocket":
        try:
            return system.Server(host, port, _BACKLOG)
        except OSError as error:
            raise CannotListen(port, error.args[0]) from None

    def serial_line(self, settings: "dict[str, Any]") -> "HostLine":
        """Take over a line that the launcher has opened: its descriptor, or its relay's socket."""
        if settings.get("hangs_up"):
            return Pty(self.loop, settings["fd"])
        streams = []
        if "fd" in settings:
            streams.append(system.open_descriptor(settings["fd"]))
        if "relay_port" in settings:
            streams.append(system.connect("127.0.0.1", settings["relay_port"]))
        return HostLine(self.loop, settings["paced"], *streams)

    def open_map(self, path: str) -> "Any":
        with open(path, "rb") as file:  # the launcher removes it once we serve
            return io.BytesIO(file.read())

    def warn(self, sentence: str) -> None:
        sys.stderr.write(f"modtwin: {sentence}\n")

    def unix_time(self) -> int:
        return int(time.time())

    def signals(self, count: int) -> "list[Signal]":
        return []

    def switches(self, count: int) -> "tuple[list[Any], int]":
        return [], 1

    def count_into(self, counters: Buffer, mask: Buffer, scanned: int) -> None:
        pass

    def refresh_signals(self) -> bool:
        return False

    def tell_launcher(self, status: dict[str, object]) -> None:
        sys.stdout.write(_STATUS_PREFIX + json.dumps(status) + "\n")
        if not MICROPYTHON:
            sys.stdout.flush()


class HostLine:
    """A serial line. If its port is unplugged, it goes on with the launcher's `relay`."""

    wakes_per_byte = True

    def __init__(
        self, loop: Loop, is_paced: bool, stream: "Stream", relay: "Stream | None" = None
    ) -> None:
        self.stream = stream
        self.is_paced, self.age_us = is_paced, 0
        self._loop = loop
        self._relay = relay

    def receive(self, buffer: bytearray) -> int:
        try:
            count = self.stream.readinto(buffer, len(buffer))
        except OSError:
            count = 0
        if count == 0:
            self.on_hang_up()
        return count or 0

    def on_hang_up(self) -> None:
        if self._relay:
            self._loop.replace(self.stream, self._relay)  # while it is open, its name stays taken
            self.stream, self._relay = self._relay, None
            self.send(b"\0", 1)  # tells the launcher to reopen the port
        else:
            self._loop.suspend(self.stream)

    def wait_for_byte(self, timeout_us: int) -> None:
        pass

    def send(self, frame: Bytes, length: int) -> None:
        try:
            self.stream.write(frame, length)  # what a master leaves unread is lost, as on a wire
        except OSError:
            pass  # the next `receive` finds out why


class Pty(HostLine):
    """A pseudo-terminal. As on a real port, what one master leaves unread is discarded."""

    def __init__(self, loop: Loop, descriptor: int) -> None:
        import termios

        super().__init__(loop, False, system.open_descriptor(descriptor))
        first_settings = termios.tcgetattr(descriptor)  # which the launcher restores too
        self._discard: Callable[[], None] = lambda: termios.tcsetattr(
            descriptor, _TCSAFLUSH, first_settings
        )
        self._byte = bytearray(1)
        self._closed = self._used = False

    def receive(self, buffer: bytearray) -> int:
        """Read byte by byte, since a longer read that meets the hang-up loses what it had."""
        self._closed = False
        count = 0
        while count < len(buffer) and super().receive(self._byte):
            buffer[count] = self._byte[0]
            count += 1
        return count

    def on_hang_up(self) -> None:
        self._closed = True
        self._loop.suspend(self.stream)
        if self._used:
            self._used = False
            self._discard()

    def send(self, frame: Bytes, length: int) -> None:
        if not self._closed:
            self._used = True
            super().send(frame, length)
