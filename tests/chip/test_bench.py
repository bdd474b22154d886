"""Faults, the trace and the pytest plugin, over the emulated RP2040's USB port."""

from tests.chip.test_tools import Desk, firmware  # noqa: F401
from tests.host_tools.test_pytest_plugin import run_pytest
from tests.support.emulated import EmulatedTwin
from tests.support.wires import rtu_frame

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


def test_a_fault_armed_over_usb_meets_the_master_and_is_recorded():
    twin = EmulatedTwin("mv210-202", "pico", "--baud", 115200).boot()
    twin.result("traffic", record=100)
    twin.do("fault", kind="exception", code=6, count=1)
    twin.do("fault", kind="delay", seconds=0.08, count=1)
    assert (twin.ask(READ), twin.ask(READ)) == (b"\x83\x06", REPLY)
    assert 80_000 < twin.reply_start_us - twin.request_end_us < 130_000
    twin.send(rtu_frame(READ, 9))
    assert twin.is_silent()
    frames = twin.result("traffic")["frames"] + twin.result("traffic", since=4)["frames"]
    assert [frame.get("fault") or frame["why"] for frame in frames] == [
        *("exception", "exception", "delay", "delay", "other_unit")
    ]
    assert (frames[3]["data"], twin.result("info")["errors"]) == (rtu_frame(REPLY).hex(), 0)


def test_a_desks_test_runs_on_a_board_and_leaves_its_state_alone(cleanup, firmware, tmp_path):  # noqa: F811
    desk = Desk(cleanup, firmware)
    test = """
def test_counts(modtwin):
    twin = modtwin("mv210-202", clock="manual", set={"time_zone": 60})
    twin.do("pulse", input=9, hz=400, count=100)
    twin.advance(1)
    assert (twin.board, twin.get("counter9"), twin.get("time_zone")) == ("pico", 100, 60)
"""
    assert "1 passed" in run_pytest(tmp_path, test, f"--modtwin-board={desk.port}")
    state = desk.files()["modtwin/state/mv210-202/state"]
    assert b'"time_zone":"0000"' in state
    assert b'"counter1":"%s"' % (b"00000000" * 20) in state
