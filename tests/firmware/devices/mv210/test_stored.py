"""Stored files that look whole, and hold what no twin wrote."""

import shutil
import struct

import pytest

from tests.firmware.devices.mv210.test_log import whole_log
from tests.firmware.storage.test_state import rewrite
from tests.support import ROOT

SAMPLE = ROOT / "tests/firmware/storage/format-1/mv210-202"  # counter9 is 1234


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "mv210-202")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("password", value) for value in (5, None, ["a"], "鍵", "a" * 65)],
        *[("archive_cipher", value) for value in ([], "rot13")],
        *[("time", value) for value in (-1, 2**32, 1.5, "noon", None)],
        *[("reset_at_start", value) for value in ("no", [0], 2)],
        ("registers", 7),
    ],
)
def test_a_state_with_an_absurd_value_is_set_aside_whole(folder, start, connect, name, value):
    absurd = {"password": "sesame", "time": 5, name: value}
    rewrite(folder / "state", lambda state: state["kept"].update(absurd))
    twin = start(state=folder.parent)
    assert (folder / "damaged-1").exists()
    factory = {"password": "", "archive_cipher": "standard", "counter9": 0}
    assert twin.get_all(list(factory)) == factory
    twin.advance(30)
    assert len(whole_log(connect(twin))) == 23


@pytest.mark.parametrize("value", [-1, 2**32, 10**30, 0.5, "1", None, [], {}])
def test_an_absurd_number_in_a_register_leaves_its_default(folder, start, value):
    defaults = {"mode3": 0, "gate1": 2, "counter1": 0, "log_interval": 30, "log_file_size": 2048}
    absurd = dict.fromkeys(defaults, value)
    rewrite(folder / "state", lambda state: state["kept"]["registers"].update(absurd))
    twin = start(state=folder.parent)
    twin.advance(100)
    assert twin.get_all([*defaults, "counter9"]) == defaults | {"counter9": 1234}


@pytest.mark.parametrize("runtime", [None, "cpython"])
@pytest.mark.parametrize("serial", [2**32 - 2, 2**32 - 1])
def test_a_log_file_with_an_absurd_serial_number_is_not_the_newest(folder, start, runtime, serial):
    (folder / "log-000").write_bytes(b"mvl1" + struct.pack("<I", 7))
    (folder / "log-001").write_bytes(b"mvl1" + struct.pack("<I", serial))
    twin = start(state=folder.parent, runtime=runtime)
    assert twin.get("log_last_file") == 0
    twin.advance(300)


@pytest.mark.parametrize("value", ["0a 0a 0a", "zzzzzzzz", "0a0a", 5, None, []])
def test_absurd_bytes_in_a_register_leave_its_default(folder, start, value):
    rewrite(folder / "state", lambda state: state["kept"]["registers"].update(ip_address=value))
    twin = start(state=folder.parent)
    assert (twin.get("ip_address"), twin.get("counter9")) == ("192.168.1.99", 1234)
