"""`configure`, `selftest`, and the control channel on a serial port."""

import pytest

from modtwin import ModtwinError, Twin
from modtwin.cli import board_usb
from modtwin.control import client, usb


@pytest.fixture
def configure(modtwin, flash, board):
    board.drivers = ["WLAN"]
    network = "--wifi lab --wifi-password open-sesame --ip 10.0.0.5/24 --gateway 10.0.0.1"
    flash(*network.split(), "--baud", 19200, "--echo", "--set", "mode1=1", on="pico-w")
    board.written.clear()
    return lambda *words, **options: modtwin("configure", "--port", board.port, *words, **options)


def test_configure_changes_only_what_is_given(configure, board):
    expected = board.config
    printed = configure("--unit", 5, "--no-echo", "--set", "mode2=1", "--ip", "10.0.0.6/24")
    expected["unit"], expected["set"]["mode2"], expected["serial"]["echo"] = 5, "1", False
    expected["network"]["address"][0] = "10.0.0.6"
    assert (board.config, board.written, board.mode) == (expected, ["/modtwin/config.json"], "twin")
    assert "19200 8N1, unit 5" in printed
    assert "sesame" not in printed


def test_configure_takes_settings_back(configure, board):
    configure("--ip", "10.1.0.5/24", "--unset", "mode1", "--tcp", "off")
    config = board.config
    assert (config["network"]["address"][2], config["set"], config["tcp"]) == ("0.0.0.0", {}, None)
    configure("--ip", "device", "--wifi-password", "")
    assert board.config["network"] == {"ssid": "lab", "password": None, "address": None}


def test_a_refused_change_writes_nothing_and_the_twin_runs_again(configure, board):
    assert "mode1 must be" in configure("--set", "mode1=99", fails=True)
    assert (board.written, board.mode) == ([], "twin")


def test_a_damaged_configuration_is_not_quoted(configure, board):
    path = board.path("/modtwin/config.json")
    path.write_bytes(path.read_bytes()[:-1])
    said = configure("--unit", 2, fails=True)
    assert "write it anew" in said
    assert "sesame" not in said


def test_configure_needs_a_flashed_board(modtwin, board):
    assert "has no twin" in modtwin("configure", "--port", board.port, "--unit", 2, fails=True)


def test_configure_waits_for_the_address_from_dhcp(configure, board, monkeypatch):
    board.replies_until_joined = 6
    assert "Modbus TCP    192.0.2.7:502" in configure("--dhcp")
    board.replies_until_joined = 1000
    monkeypatch.setattr(board_usb, "JOIN_TIMEOUT_S", 0)
    assert configure("--dhcp").endswith("Check the Wi-Fi's name and password.\n")


def result(mode, number, passed, measured=100):
    return {"mode": mode, "input": number, "expected": 100, "measured": measured, "passed": passed}


def test_selftest_asks_first_and_gives_a_row_for_each_mode(modtwin, flash, board):
    flash()
    words = ("selftest", "--port", board.port)
    board.selftest = [result("level", n, True) for n in (1, 2, 3)] + [result("period", 4, None)]
    assert "give --yes" in modtwin(*words, fails=True)
    rows = [line.split() for line in modtwin(*words, answer="y\n").splitlines()[-2:]]
    assert [row[:3] for row in rows] == [
        ["level", "passed", "DI1-DI3"],
        ["period", "skipped", "DI4"],
    ]
    board.selftest += [result("counter", 1, True), result("counter", 2, False, 99)]
    assert "failed on DI2;" in modtwin(*words, "--yes", fails=True)
    assert modtwin.out.splitlines()[-1] == "counter  FAILED   DI2 gave 99 for 100"


def test_selftest_makes_room_by_a_restart_and_leaves_the_twin_as_it_was(modtwin, configure, board):
    board.selftest, board.has_room_for_selftest = [result("level", 1, True)], False
    printed = modtwin("selftest", "--port", board.port, "--yes")
    assert "restarts" in printed
    assert printed.splitlines()[-1].split() == ["level", "passed", "DI1"]
    assert (board.mode, board.overrides, board.written) == ("twin", None, [])


def test_a_twin_on_a_board_is_reached_after_another_clients_half_line(configure, board):
    with usb.open_port(board.port) as port:
        port.write(b'{"id": 1, "op": "selftest"}\n{"id": 2, "op": "in')
    with Twin.connect(board.port) as twin:
        assert (twin.device, twin.board, twin.tcp.port) == ("mv210-202", "pico-w", 502)


@pytest.mark.parametrize("mode", ["friendly", "raw"])
def test_a_board_at_its_repl_is_told_from_a_twin(modtwin, board, mode):
    board.mode = mode
    assert "at MicroPython's prompt" in modtwin("get", "--control", board.port, fails=True)


def test_a_silent_or_missing_port_is_named(board, monkeypatch):
    monkeypatch.setattr(client, "_BOARD_TIMEOUT_S", 0.3)
    board.mode = "blank"
    with pytest.raises(ModtwinError, match=f"no twin answers at {board.port}"):
        Twin.connect(board.port)
    with pytest.raises(ModtwinError, match="cannot open serial port ./lost: it does not exist"):
        Twin.connect("./lost")
