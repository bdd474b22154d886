"""The fixture `modtwin`, as a project that has installed us meets it."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.sheets import write_sheet


def run_pytest(folder, text, *flags):
    (folder / "test_driver.py").write_text(text)
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, flags)]
    as_on_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}  # which has no arrows
    done = subprocess.run(
        command, cwd=folder, env=as_on_windows, capture_output=True, encoding="cp1252"
    )
    return done.stdout + done.stderr


def test_the_examples_in_the_docs_pass_under_xdist(tmp_path):
    page = (ROOT / "docs/pytest.md").read_text("utf-8")
    examples = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    assert f"{examples.count('def test_')} passed" in run_pytest(tmp_path, examples, "-n", 2)


def test_a_failed_test_shows_the_last_frames_and_its_twins_are_stopped(tmp_path):
    printed = run_pytest(
        tmp_path,
        """
from pymodbus.client import ModbusTcpClient

def test_fails(modtwin):
    twin, unused = modtwin("mv210-202"), modtwin("thyro-p")
    modtwin("mv210-204").close()
    print("pids", twin.pid, unused.pid)
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as plc:
        assert not plc.write_register(900, 1).isError()
""",
    )
    assert re.search(r"last frames of mv210-202 -+\n.*log_interval=1\n.*out of range", printed)
    assert re.search(r"last frames of thyro-p -+\nNo frame has reached it", printed)
    for pid in re.search(r"pids (\d+) (\d+)", printed).groups():
        if sys.platform != "win32":  # there, signal 0 is Ctrl-C
            with pytest.raises(ProcessLookupError):
                os.kill(int(pid), 0)


def test_what_a_board_cannot_do_is_skipped_and_it_is_not_shared(tmp_path):
    tests = """
def test_line(modtwin): modtwin("mv210-202", rtu="pty")
def test_plant(modtwin): modtwin.plant("plant.toml")
"""
    board = f"--modtwin-board={tmp_path / 'port'}"
    printed = run_pytest(tmp_path, tests, board, "-rs")
    assert ("2 skipped" in printed, "give --modtwin-serial" in printed) == (True, True)
    assert "leave out -n" in run_pytest(tmp_path, tests, board, "-n", 2)


def test_a_board_gets_the_unit_id_of_the_map_as_a_pc_does(tmp_path):
    write_sheet(tmp_path, "id,holding,0,uint16,rw,7", above=["unit_id_register = id"])
    tests = """
import pytest

def test_unit(modtwin, monkeypatch):
    def start(port, model, changes, pins):
        pytest.skip(f"it starts as unit {changes.unit}")

    monkeypatch.setattr("modtwin.boards.overrides.start_with_overrides", start)
    modtwin("device.csv")
"""
    printed = run_pytest(tmp_path, tests, f"--modtwin-board={tmp_path / 'port'}", "-rs")
    assert "it starts as unit 7" in printed


def test_a_failed_plants_frames_stand_under_each_devices_name(tmp_path):
    (tmp_path / "plant.toml").write_text(
        '[links.bus]\ntcp = 0\n[devices.io]\ndevice = "blank"\nlink = "bus"\nunits = "1-3"'
    )
    printed = run_pytest(
        tmp_path,
        """
from pymodbus.client import ModbusTcpClient

def test_fails(modtwin):
    port = modtwin.plant("plant.toml")["io1"].tcp
    with ModbusTcpClient(port.host, port=port.port) as plc:
        plc.write_register(22, 0, device_id=2)
        assert plc.write_register(11, 0, device_id=1).isError()
""",
    )
    assert re.search(r"last frames of io1 -+\n.*write holding 11.*\n.*written\n-", printed)
    assert re.search(r"last frames of io2 -+\n.*write holding 22.*\n.*written\n-", printed)
    assert re.search(r"last frames of io3 -+\nNo frame has reached it", printed)
