"""Each device's memory on the emulated ESP32, with Wi-Fi up and five masters connected.

MicroPython's heap grows out of ESP-IDF's, which Wi-Fi, lwIP and the UART's driver need too.
The emulator has no pulse counters, so what their driver would take is not in these figures.
"""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from bench.report import figure
from modtwin import ModtwinError
from modtwin.maps.catalog import find_model
from modtwin.panel.api import Api
from tests.support.esp32_emulator import WIFI, Esp32Twin, why_missing
from tests.support.stored_settings import SETTINGS, send, store

_MIN_IDF_FREE_KB = 16
_TCP_MASTERS = 4
_READS = 10  # by each master, after each step
_PANEL_REFRESHES = 2
_LOG_FILES = 2
_CONSOLE_LINES = 15  # to show after a failure


def main() -> None:
    if reason := why_missing():
        print(f"The ESP32 is left out: {reason}.")
        return
    devices = [device for device in SETTINGS if Path(device).name in sys.argv] or list(SETTINGS)
    for device in devices:
        print(f"{Path(device).name} on an emulated ESP32: Wi-Fi, 4 TCP masters and 1 on RTU")
        with Esp32Twin.build(device, "--baud", 115200, *WIFI, counters=True) as twin:
            try:
                _Run(twin.boot(), device).measure()
            except (AssertionError, ModtwinError, OSError) as error:
                figure("keeps serving", "no", "yes", False)
                print("    " + str(error).strip().replace("\n", "\n    "))
                print(*twin.board.console().splitlines()[-_CONSOLE_LINES:], sep="\n")


class _Run:
    """Each step leaves its modules loaded and its trace or fault on, so that the costs add up."""

    def __init__(self, twin: Esp32Twin, device: str) -> None:
        self._twin, self._device, self._setting = twin, device, SETTINGS[device]
        self._connect_masters()

    def _connect_masters(self) -> None:
        self._masters = [self._twin.rtu_master()]
        send(self._masters[0], self._setting.select)
        for _ in range(_TCP_MASTERS):
            self._masters.append(self._twin.tcp_master())
            send(self._masters[-1], [self._setting.read])

    def measure(self) -> None:
        steps: dict[str, Callable[[], object]] = {"the start": lambda: None}
        steps |= {"selftest": self._selftest, "saves": self._save}
        if self._device.startswith("mv210"):
            steps["log files"] = self._log
        steps |= {"a trace": self._trace, "a fault": self._fault, "a panel": self._panel}
        steps["a second selftest"] = self._selftest
        for name, step in steps.items():
            step()
            for _ in range(_READS):
                for master in self._masters:
                    send(master, [self._setting.read])
            self._report(name)
        errors = self._twin.control.info()["errors"]
        figure("errors that the firmware caught", str(errors), "0", not errors)

    def _report(self, step: str) -> None:
        memory = {name: size / 1000 for name, size in self._twin.control.memory().items()}
        figure(f"after {step}: Python's heap in use", f"{memory['used']:.1f} kB")
        free_kb, target = memory["idf_free"], f"{_MIN_IDF_FREE_KB} kB"
        figure("  ESP-IDF's free heap", f"{free_kb:.1f} kB", target, free_kb >= _MIN_IDF_FREE_KB)
        figure("  its largest block", f"{memory['idf_largest_block']:.1f} kB")

    def _selftest(self) -> None:
        has_restarted = self._twin.selftest()
        figure("selftest has restarted the twin", "yes" if has_restarted else "no")
        if has_restarted:
            for master in self._masters:
                master.close()
            self._connect_masters()

    def _save(self) -> None:
        for requests in (self._setting.change, self._setting.undo):
            store(self._twin, self._masters[1], requests)

    def _log(self) -> None:
        """Let it fill files of the factory's size, and read the start of one with function 20."""
        control = self._twin.control
        control.set(log_interval=10)
        self._twin.wait_until(
            lambda: sum("/log-" in path for path in self._twin.files()) >= _LOG_FILES,
            "it has not written its log files",
            600,
        )
        send(self._masters[1], ["14 07 06 1000 0000 0078"])

    def _trace(self) -> None:
        self._twin.control.record()
        for _ in range(_READS):
            for master in self._masters:
                send(master, [self._setting.read])
        assert self._twin.control.frames(), "it has recorded no frames"

    def _fault(self) -> None:
        self._twin.control.do("fault", kind="delay", seconds=0.01)

    def _panel(self) -> None:
        """Ask what the panel's page asks."""
        self._twin.release_port()
        with closing(Api(self._twin.board.usb, [find_model(self._device)])) as panel:
            fields = {"watch": panel.describe({})["about"]["world"]}
            for _ in range(_PANEL_REFRESHES):
                news = panel.changes(fields)
                fields |= news["cursor"]
                send(self._masters[1], [self._setting.read])
                time.sleep(news["rest"])
