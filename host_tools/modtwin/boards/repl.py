"""Runs code and transfers files on a board through the raw REPL, which stops the firmware."""

import ast
import contextlib
import hashlib
import io
import re
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from modtwin.boards.bundle import HOME, STATE
from modtwin.control.client import Control
from modtwin.control.usb import SerialStream, open_port
from modtwin.errors import ModtwinError

PROMPT_TIMEOUT_S = 20
_TIMEOUT_S = 60
_START_TIMEOUT_S = 300  # a board needs 2 s, and an emulated one minutes
_CHUNK = 1024
_INCOMING = f"{HOME}/incoming"
_INTERRUPT, _SOFT_RESET = b"\r\x03", b"\x04"

# This runs on the board.
_HELPERS = """
import os, sys
def mt_files(path):
    try:
        if not os.stat(path)[0] & 0x4000:
            return [path]
    except OSError:
        return []
    return [file for name in os.listdir(path) for file in mt_files(path + "/" + name)]
def mt_hash(path):
    import hashlib
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while True:
            chunk = file.read(1024)
            if not chunk:
                return digest.digest()
            digest.update(chunk)
def mt_folders(*paths):
    for path in paths:
        try:
            os.stat(path)
        except OSError:
            os.mkdir(path)
def mt_drivers():
    try:
        import network
    except ImportError:
        return []
    return [name for name in ("WLAN", "WIZNET5K") if hasattr(network, name)]
"""
_LARGER_READS = """
import esp32, vfs
for partition in esp32.Partition.find(esp32.Partition.TYPE_DATA, label="vfs"):
    try:
        file_system = vfs.VfsLfs2(partition, readsize=1024)
    except OSError:
        continue
    vfs.umount("/")
    vfs.mount(file_system, "/")
"""
_NETWORKS = {"WLAN": "wifi", "WIZNET5K": "w5500"}


class NoMicroPython(ModtwinError):
    """The port opens, but no MicroPython prompt appears."""


@dataclass(frozen=True)
class Installed:
    machine: str  # such as "Raspberry Pi Pico with RP2040"
    version: tuple[int, ...]
    mpy: int  # the .mpy format that it loads: the version, and from bit 8 the sub-version
    networks: frozenset[str]


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's transport, on a port that is already open and stays open for control."""

    def __init__(self, port: serial.Serial) -> None:
        super().__init__("loop://")
        self.serial = port

    def read_until(self, count: int, ending: bytes, timeout: float = 0, **more: Any) -> bytes:
        return bytes(super().read_until(count, ending, _TIMEOUT_S, **more))


class Repl:
    """An open raw REPL on the board at a serial port."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._port = open_port(name)
        self._transport = _Transport(self._port)
        try:
            with self._reporting_errors("stop its program"):
                self._interrupt()
                self._port.timeout = _TIMEOUT_S
                self._transport.enter_raw_repl(soft_reset=True, timeout_overall=_TIMEOUT_S)
                self._transport.exec(_HELPERS)
        except BaseException:
            self.close()
            raise

    def installed(self) -> Installed:
        machine, version, mpy, drivers = self._evaluate(
            "os.uname().machine, tuple(sys.implementation.version)[:3], "
            "getattr(sys.implementation, '_mpy', 0), mt_drivers()"
        )
        return Installed(
            machine, version, mpy & 0x3FF, frozenset(map(_NETWORKS.__getitem__, drivers))
        )

    def use_larger_reads(self) -> None:
        """Have an ESP32's littlefs read 1 kB at once until the next reset. Each read is slow."""
        with self._reporting_errors("mount its flash"):
            self._transport.exec(_LARGER_READS)

    def files(self, path: str) -> list[str]:
        """List that file, or all files under that folder, or nothing if it does not exist."""
        return list(self._evaluate(f"mt_files({path!r})"))

    def differing(self, files: dict[str, bytes], present: Iterable[str]) -> list[str]:
        """Return the paths of those `files` that the board lacks, or has with other content."""
        shared = sorted(files.keys() & set(present))
        with self._reporting_errors("read its files"):  # a line per file avoids a timeout
            printed = self._transport.exec(f"for p in {shared!r}: print(repr(mt_hash(p)))")
            hashes = dict(
                zip(shared, map(ast.literal_eval, printed.decode().splitlines()), strict=True)
            )
        return [path for path in files if hashes.get(path) != hashlib.sha256(files[path]).digest()]

    def free_blocks(self) -> int:
        return int(self._evaluate("os.statvfs('/')[4]"))

    def read(self, path: str) -> bytes:
        with self._reporting_errors(f"read {path}"):
            return bytes(self._transport.fs_readfile(path, _CHUNK))

    def write(
        self, path: str, content: bytes, progress: Callable[[int], None] = lambda done: None
    ) -> None:
        """Write a file. The old one is replaced only once the new one has been verified."""
        folders = [HOME, *map(str, reversed(PurePosixPath(path).parents[:-1]))]
        with self._reporting_errors(f"write {path}"):
            self._transport.exec(f"mt_folders(*{folders!r})")
            self._transport.fs_writefile(_INCOMING, content, _CHUNK, lambda done, _: progress(done))
            if self._transport.eval(f"mt_hash({_INCOMING!r})") != hashlib.sha256(content).digest():
                raise ModtwinError(
                    f"{path} came to the board at {self.name} damaged, and was not put in place; "
                    "try again, with another cable"
                )
            self._transport.exec(f"os.rename({_INCOMING!r}, {path!r})")

    def remove(self, path: str) -> None:
        with self._reporting_errors(f"remove {path}"):
            self._transport.exec(f"os.remove({path!r})")

    def remove_folder(self, path: str) -> None:
        with self._reporting_errors(f"remove {path}"):
            self._transport.exec(f"try: os.rmdir({path!r})\nexcept OSError: pass")

    def enter_bootloader(self) -> None:
        # The board drops off USB at once, so an error is expected.
        with contextlib.suppress(ModtwinError), self._reporting_errors("restart"):
            self._transport.exec_raw_no_follow("import machine; machine.bootloader()")
        self.close()

    def restart(self) -> None:
        """Run main.py, by a soft reset at the normal prompt, which keeps USB connected."""
        with self._reporting_errors("restart"):
            self._transport.exit_raw_repl()
            self._transport.read_until(1, b">>> ")
            self._port.write(_SOFT_RESET)
            self._transport.read_until(1, b"soft reboot\r\n")

    def start_twin(self, overrides: dict[str, Any] | None = None) -> dict[str, Any]:
        """Start the twin, and return its `info`. `overrides` are passed to main.py."""
        if overrides:
            with self._reporting_errors("start its twin"):
                self._transport.exec_raw_no_follow(f"import main; main.main({overrides!r})")
        else:
            self.restart()
        self._port.timeout = 0.05
        info = dict(Control(SerialStream(self._port, _START_TIMEOUT_S), _TIMEOUT_S).request("info"))
        if failure := info.get("failure"):
            raise ModtwinError(
                f"the board cannot start with this configuration, and its fault LED is on: "
                f"{failure.rstrip('.')}; correct it with `modtwin configure` or `modtwin flash`"
            )
        return info

    def close(self) -> None:
        self._port.close()

    def _interrupt(self) -> None:
        """Send Ctrl-C until a prompt appears. A board that is starting misses the first."""
        deadline = time.monotonic() + PROMPT_TIMEOUT_S
        while time.monotonic() < deadline:
            self._port.write(_INTERRUPT + b"\x02")  # Ctrl-B gives a prompt at either REPL
            received, until = b"", min(deadline, time.monotonic() + PROMPT_TIMEOUT_S / 4)
            while time.monotonic() < until:
                received = received[-8:] + self._port.read(self._port.in_waiting or 1)
                if b">>> " in received:
                    return
        raise NoMicroPython(
            f"no MicroPython answers at {self.name}; is that the board's own USB port, "
            "and was it flashed with `modtwin flash`?"
        )

    def _evaluate(self, expression: str) -> Any:
        with self._reporting_errors("describe itself"):
            return self._transport.eval(f"({expression})")

    @contextlib.contextmanager
    def _reporting_errors(self, task: str) -> Iterator[None]:
        """Hide mpremote's output, and turn its errors into a ModtwinError about `task`.

        What mpremote prints and raises can quote a file, and therefore the Wi-Fi password.
        """
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                yield
        except (TransportError, OSError, ValueError, SyntaxError, struct.error) as error:
            raise ModtwinError(
                f"the board at {self.name} failed to {task}: {_explain(error)}"
            ) from None


def _explain(error: Exception) -> str:
    output = error.error_output if isinstance(error, TransportExecError) else ""
    if re.search(r"OSError: (28\b|.*ENOSPC)", output) or getattr(error, "errno", None) == 28:
        return f"its flash is full; remove some files with mpremote, such as old logs in {STATE}"
    if kind := re.search(r"^\w+Error", output, re.MULTILINE):
        return f"{kind[0]}; reset it and try again"
    return "it stopped answering, or refused; check its cable, reset it and try again"
