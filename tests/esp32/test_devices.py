"""Each device on the emulated ESP32, with Wi-Fi up, from the image that `modtwin build` makes."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.esp32_emulator import WIFI, Esp32Twin
from tests.support.stored_settings import SETTINGS, send, store

READS = 25


@pytest.fixture(scope="module", params=SETTINGS, ids=lambda device: Path(device).name)
def device(request):
    return request.param


@pytest.fixture(scope="module")
def twin(device):
    """The tests share one start, and each leaves the setting at its default."""
    with Esp32Twin.build(device, "--baud", 115200, *WIFI, counters=True) as twin:
        yield twin.boot()


@pytest.fixture
def setting(device):
    return SETTINGS[device]


def test_it_reports_its_board_and_its_address(twin, device):
    info = twin.control.info()
    assert (info["device"], info["board"]) == (Path(device).stem, "esp32")
    assert (info["tcp"], info["warnings"]) == ("192.168.4.15:502", [])


def test_four_tcp_masters_and_one_rtu_master_are_served_together(twin, setting):
    masters = [twin.rtu_master()]
    send(masters[0], setting.select)
    for _ in range(4):  # QEMU's listener has a backlog of one
        masters.append(twin.tcp_master())
        assert masters[-1].ask(setting.read) == bytes.fromhex(setting.default)
    with ThreadPoolExecutor(len(masters)) as pool:
        replies = pool.map(lambda m: [m.ask(setting.read) for _ in range(READS)], masters)
    assert list(replies) == [[bytes.fromhex(setting.default)] * READS] * 5
    assert twin.control.info()["errors"] == 0
    for master in masters:
        master.close()


def test_a_setting_written_over_tcp_is_read_over_rtu_and_survives_a_power_cut(twin, setting):
    store(twin, twin.tcp_master(), setting.change)
    assert twin.rtu_master().ask(setting.read) == bytes.fromhex(setting.changed)
    assert (twin.control.get("storage_fault"), twin.control.info()["errors"]) == (0, 0)

    rtu = twin.boot().rtu_master()
    send(rtu, setting.select)
    assert rtu.ask(setting.read) == bytes.fromhex(setting.changed)
    assert twin.tcp_master().ask(setting.read) == bytes.fromhex(setting.changed)
    store(twin, rtu, setting.undo)


def test_tcp_goes_on_after_a_selftest_beside_a_trace_and_a_fault(twin, setting):
    twin.control.record()
    twin.control.do("fault", kind="delay", seconds=0.01)
    twin.selftest()
    master = twin.tcp_master()
    send(master, setting.select)
    assert master.ask(setting.read) == bytes.fromhex(setting.default)
    info = twin.control.info()
    assert (info["errors"], info["warnings"]) == (0, [])
