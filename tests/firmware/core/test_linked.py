"""Each device, linked as for a board. `make test ARGS=--linked` runs all the tests that way."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs_micropython
from tests.support.sheets import METER

RELEASED = Path(__file__).parents[1] / "devices/own/released"
DEVICES = ["mv210-212", "altosonic-v", "thyro-p-mc", "eilersen-5024g", METER]


@needs_micropython
@pytest.mark.parametrize("device", DEVICES, ids=lambda device: Path(device).name)
def test_a_linked_device_passes_its_check_and_answers_the_control_channel(
    start, linked_runtime, tmp_path, device
):
    twin = start(device, runtime=linked_runtime, state=tmp_path, clock="real", record=True)
    command = [sys.executable, "-m", "modtwin", "check", device, "--tcp", twin.tcp]
    done = subprocess.run([*command, "--timeout", "0.5"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert twin.frames()
    names = twin.names()
    for at in range(0, len(names), 60):
        twin.get_all(names[at : at + 60])
    twin.do("fault", kind="silence")
    twin.do("factory_reset")


@needs_micropython
def test_a_released_behaviour_file_runs_on_the_linked_firmware(start, linked_runtime):
    twin = start(RELEASED / "members.csv", runtime=linked_runtime, set={"armed": 1})
    twin.do("add", amount=2.5, times=4)
    assert twin.get_all(["seen", "about_limit"]) == {
        "seen": 10,
        "about_limit": [2, True, [1, 9], 2],
    }
