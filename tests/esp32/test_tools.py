"""`build`, `flash` and `configure`, with the emulated ESP32's USB port on a pty.

A pty has no DTR and RTS, so where they would reset a board, the test switches it off and on.
"""

import shlex
import subprocess
import sys

import pytest

from tests.support.esp32_emulator import WIFI, Esp32Twin, build_image, official_image
from tests.support.sheets import METER
from tests.support.stored_settings import SETTINGS, send, store

SCALE = "eilersen-5024g"
LIMIT = SETTINGS[str(METER)]
ON_ESP32 = ("--board", "esp32", "--baud", 115200)
DEFAULT, CHANGED = bytes.fromhex(LIMIT.default), bytes.fromhex(LIMIT.changed)


@pytest.fixture
def meter(cleanup):
    """A running meter with Wi-Fi up."""
    return cleanup.enter_context(Esp32Twin.build(METER, "--baud", 115200, *WIFI)).boot()


def test_the_command_that_build_prints_replaces_all_on_a_larger_flash(cleanup, tmp_path):
    older = build_image(SCALE, files={"/boot.py": b"raise SystemExit"})
    twin = cleanup.enter_context(Esp32Twin(older, flash_size=8 << 20))
    build = ["modtwin", "build", METER, *ON_ESP32, "--output", tmp_path / "meter.bin"]
    printed = subprocess.check_output([sys.executable, "-m", *map(str, build)], text=True)
    (line,) = [line for line in printed.splitlines() if line.startswith("  esptool")]
    words = [twin.board.usb if word == "PORT" else word for word in shlex.split(line)]
    twin.board.power_on(hold_boot=True)
    subprocess.run([sys.executable, "-m", *words], check=True, timeout=600)
    assert twin.boot().rtu_master().ask(LIMIT.read) == DEFAULT
    assert "/boot.py" not in twin.files()


def test_flash_installs_micropython_and_a_twin_on_a_blank_chip(cleanup):
    twin = cleanup.enter_context(Esp32Twin(b""))
    twin.board.power_on(hold_boot=True)
    flash = twin.start_command("flash", METER, *ON_ESP32, *WIFI, "--yes")
    printed = ""
    for line in flash.stdout:
        printed += line
        if line.startswith("Hard resetting"):
            twin.board.power_off()
            twin.board.power_on()
    assert flash.wait() == 0, printed
    assert f"Installing {official_image().name}" in printed
    assert "meter is running on esp32" in printed
    twin.wait_for_network()
    assert twin.rtu_master().ask(LIMIT.read) == twin.tcp_master().ask(LIMIT.read) == DEFAULT


def test_flash_puts_another_device_over_a_running_twin_and_keeps_its_state(meter):
    store(meter, meter.tcp_master(), LIMIT.change)
    assert f"{SCALE} is running on esp32" in meter.modtwin("flash", SCALE, *ON_ESP32, *WIFI)
    meter.wait_for_network()
    master, fine_limit = meter.tcp_master(), SETTINGS[SCALE]
    send(master, fine_limit.select)
    assert master.ask(fine_limit.read) == bytes.fromhex(fine_limit.default)

    assert "meter is running on esp32" in meter.modtwin("flash", METER, *ON_ESP32)
    assert meter.rtu_master().ask(LIMIT.read) == CHANGED


def test_configure_changes_the_unit_and_a_value_and_wifi_comes_back(meter):
    meter.modtwin("configure", "--unit", 7, "--set", "current_limit=10")
    meter.wait_for_network()
    rtu = meter.rtu_master()
    assert rtu.ask(LIMIT.read, unit=7) == meter.tcp_master().ask(LIMIT.read, unit=7) == CHANGED
    assert float(meter.modtwin("get", "current_limit").removeprefix("current_limit=")) == 10


@pytest.mark.parametrize("device", [SCALE, "altosonic-v"])
def test_configure_switches_tcp_off_after_wifi_was_on_and_on_again(cleanup, device):
    """The ALTOSONIC V needs the most memory, and a soft reset does not free Wi-Fi's."""
    twin = cleanup.enter_context(Esp32Twin.build(device, "--baud", 115200, *WIFI)).boot()
    setting, rtu = SETTINGS[device], twin.rtu_master()
    twin.modtwin("configure", "--tcp", "off")
    assert twin.control.info()["tcp"] is None
    send(rtu, setting.select)
    assert rtu.ask(setting.read) == bytes.fromhex(setting.default)

    twin.modtwin("configure", "--tcp", 502)
    twin.wait_for_network()
    master = twin.tcp_master()
    send(master, setting.select)
    assert master.ask(setting.read) == bytes.fromhex(setting.default)
