"""A twin on the emulated ESP32, with its control channel and its masters."""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from modtwin import ModtwinError, Twin
from tests.support.esp32_emulator.image import build_image, files_in
from tests.support.esp32_emulator.qemu import WIFI_SSID, Esp32
from tests.support.wires import Wire, open_socket

WIFI = ("--wifi", WIFI_SSID, "--wifi-password", "", "--dhcp")
_START_S = 900
_PATIENCE_S = 120  # a reply may have to wait for a save
_CRASHES = (
    "Guru Meditation",
    "abort() was called",
    "Traceback",
    "appears to be corrupted",
    "No bootable app",
)


class Esp32Twin:
    """Owns an emulated `board` with that flash `image`. The board is off until `boot`."""

    def __init__(self, image, flash_size=4 << 20):
        self._resources = ExitStack()
        folder = self._resources.enter_context(tempfile.TemporaryDirectory(prefix="modtwin-"))
        self.board = self._resources.enter_context(closing(Esp32(folder, image, flash_size)))
        self._masters = self._resources.enter_context(ExitStack())
        self._control = None

    @classmethod
    def build(cls, device, *flags, counters=False, files=None):
        """Take the image from `modtwin build`.

        The MV210 and `selftest` need `counters`, which adds a boot.py that stands in for them.
        """
        if counters:
            stand_in = Path(__file__).with_name("no_pulse_counters.py").read_bytes()
            files = {"/boot.py": stand_in, **(files or {})}
        return cls(build_image(device, *flags, files=files))

    def boot(self):
        """Cut the power if it is on, and start. Return once the twin runs and has its address."""
        self.power_off()
        seen = len(self.board.console())
        self.board.power_on()
        self._wait_for_first_reply(seen)
        self.wait_for_network()
        return self

    def wait_for_network(self):
        """Return at once if the twin uses none."""
        info = self.control.info()
        assert not info["failure"], info["failure"]
        self.wait_until(lambda: not self.control.info()["joining"], "it has not joined Wi-Fi")

    def wait_until(self, condition, complaint, seconds=_PATIENCE_S):
        deadline = time.monotonic() + seconds
        while not condition():
            self.board.check_running()
            assert time.monotonic() < deadline, f"{complaint}\n{self.board.console()[-2000:]}"
            time.sleep(0.5)

    def power_off(self):
        self.release_port()
        self._masters.close()
        self.board.power_off()

    @property
    def control(self):
        """The `Twin` on the USB port."""
        self.wait_until(self._connect, "the twin does not answer on USB")
        return self._control

    def _connect(self):
        """The slow flash can keep a twin busy for longer than `Twin.connect` waits."""
        with suppress(ModtwinError):
            self._control = self._control or Twin.connect(self.board.usb)
        return self._control

    def release_port(self):
        """Let another program have the USB port, until `control` is next used."""
        if self._control:
            self._control.close()
        self._control = None

    def start_command(self, *words):
        """Start a `modtwin` command on the USB port. Its `stdout` has its errors too."""
        self.release_port()
        command = [sys.executable, "-m", "modtwin", *map(str, words), "--control", self.board.usb]
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._resources.enter_context(process)
        self._resources.callback(process.kill)
        return process

    def modtwin(self, *words, status=0):
        """Run a command on the USB port, and return what it printed."""
        process = self.start_command(*words)
        printed = process.communicate(timeout=_START_S)[0]
        assert process.returncode == status, f"{printed}\n{self.board.console()[-2000:]}"
        return printed

    def selftest(self):
        """Run `modtwin selftest`, and return whether it has restarted the twin.

        It must run to its last mode. It cannot pass, since the emulator has no pulse counters.
        """
        printed = self.modtwin("selftest", "--yes", status=1)
        assert re.search(r"^encoder +FAILED", printed, re.MULTILINE), printed
        has_restarted = "restarts" in printed
        if has_restarted:
            self._wait_for_first_reply(len(self.board.console()))
            self.wait_for_network()
        return has_restarted

    def rtu_master(self):
        return self._master(os.open(self.board.serial, os.O_RDWR | os.O_NOCTTY), "rtu")

    def tcp_master(self):
        """QEMU accepts each connection, and closes it later if the board refuses it."""
        return self._master(open_socket(self.board.tcp).detach(), "tcp")

    def files(self):
        return files_in(self.board.flash_file.read_bytes())

    def close(self):
        self.release_port()
        self._resources.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _master(self, descriptor, transport):
        return self._masters.enter_context(closing(_PatientWire(descriptor, transport)))

    def _wait_for_first_reply(self, seen):
        """A start outlasts the patience of `Twin.connect`, and must end at once at a crash."""
        checks = itertools.count()

        def has_replied():
            console = self.board.console()[seen:]
            assert not any(crash in console for crash in _CRASHES), console
            if next(checks) % 10 == 0:  # the twin will answer each, once it runs
                self.board.type(b'\r\n{"op": "masters"}\r\n')
            return '"ok"' in console

        self.wait_until(has_replied, "the twin has not started", _START_S)


class _PatientWire(Wire):
    def receive(self, count=1024, seconds=_PATIENCE_S):
        return super().receive(count, seconds)
