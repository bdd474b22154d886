"""The state folder: what each device keeps in it, and what can go wrong with it."""

import json
import os
import shutil
import zlib
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from modtwin import ModtwinError, Twin
from tests.firmware.devices.altosonic_v.host import Host
from tests.firmware.devices.eilersen_5024g.terminal import TARE, ZERO, Terminal
from tests.firmware.devices.thyro_p.test_controller import FUNCTION
from tests.support import ROOT, eventually
from tests.support.wires import open_wire

needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture
def life(tmp_path):
    """A twin's life, from its start on the state folder to an orderly stop."""

    @contextmanager
    def life(device="mv210-202", **options):
        with (
            Twin(device, state=tmp_path, **{"clock": "manual", **options}) as twin,
            closing(open_wire(twin, "tcp")) as wire,
        ):
            yield twin, wire
            assert twin.info()["errors"] == 0

    return life


def rewrite(path, change):
    state = json.loads(path.read_bytes().partition(b"\n")[2])
    change(state)
    write_state(path, state)


def write_state(path, state):
    """By the format in docs/storage.md."""
    path.parent.mkdir(exist_ok=True)
    body = json.dumps(state).encode()
    path.write_bytes(b"modtwin-state 1 %08x\n" % zlib.crc32(body) + body)


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_the_mv210_keeps_settings_and_plain_counters_only(life, runtime):
    with life(runtime=runtime) as (twin, wire):
        wire.write(64, 1)
        wire.write(20, 0x0005, 0x0A00)
        wire.write(0xF082, -720 & 0xFFFF)
        twin.set(counter10=4_000_000_000, password="пароль", battery_mv=1000, di20=1)
        for number in (1, 9):
            twin.do("pulse", input=number, hz=100, count=50)
        twin.advance(1)
        assert twin.get("counter1") == 50
    with life() as (twin, wire):
        kept = {"mode1": 1, "current_ip_address": "10.0.0.5", "time_zone": -720}
        kept |= {"counter9": 50, "counter10": 4_000_000_000, "password": "пароль"}
        forgotten = {"counter1": 0, "uptime_ms": 0, "battery_mv": 3000, "input_mask": 0}
        assert twin.get_all([*kept, *forgotten]) == kept | forgotten
        twin.do("pulse", input=9, hz=100, count=5)
        twin.advance(1)
        assert wire.read_long(176) == 55


def test_a_long_press_acts_at_the_next_start_also_after_a_stop(life):
    with life(set={"password": "1234", "log_interval": 60, "ip_address": "10.0.0.5"}) as (twin, _):
        twin.do("press", seconds=13)
    with life() as (twin, _):
        assert list(twin.get_all(["password", "log_interval", "ip_address"]).values()) == [
            "",
            30,
            "10.0.0.5",
        ]
        twin.set(log_interval=90)
    with life() as (twin, _):
        assert twin.get("log_interval") == 90


def test_a_factory_reset_at_the_start_makes_no_plain_count_of_a_modes_value(life):
    with life(set={"mode1": 1, "mode3": 4}) as (twin, _):
        twin.set(counter1=5000, counter4=7, counter5=9)
        twin.do("press", seconds=13)
    with life() as (twin, _):
        assert [twin.get(f"counter{n}") for n in (1, 3, 4, 5)] == [0, 0, 0, 9]


def test_set_wins_over_what_was_stored(life):
    with life(set={"log_interval": 60, "time_zone": 60}):
        pass
    with life(set={"log_interval": 90}) as (twin, _):
        assert (twin.get("log_interval"), twin.get("time_zone")) == (90, 60)


@pytest.mark.parametrize("device", ["mv210-202", "altosonic-v"])
def test_the_clock_runs_on_while_the_twin_is_off(life, tmp_path, device):
    with life(device, set={"time": 1000}):
        pass
    rewrite(tmp_path / device / "state", lambda s: s.update(saved_at=s["saved_at"] - 86_400))
    with life(device) as (twin, _):
        assert 87_400 <= twin.get("time") < 87_460


def test_the_altosonic_keeps_totals_and_saved_parameters_only(life):
    with life("altosonic-v") as (twin, wire):
        host = Host(twin, wire)
        host.change(2231, 2233, {7532: 1.25})
        host[2231] = 1
        host[7532] = 2.5
        twin.set(flow=1234.5, ticket_count=7)
        twin.advance(3600)
        totals = host.read(5001, 5001) + host.read(6001, 6001) + host.read(6018, 6026)
        assert totals[0] == pytest.approx(1_234_500, abs=20)
    with life("altosonic-v") as (twin, wire):
        host = Host(twin, wire)
        assert host.read(5001, 5001) + host.read(6001, 6001) + host.read(6018, 6026) == totals
        assert host[7532, 2231, 5008] == [1.25, 0, 7]


def test_the_thyro_p_keeps_saved_parameters_only(life):
    with life("thyro-p") as (twin, wire):
        wire.write(0x389, 1)
        wire.write(FUNCTION, 1 << 10)
        wire.write(0x38A, 2)
        wire.write(0x4001, 3)
        twin.set(energy=5000, word_order="low", sensor_a5=12.5)
    with life("thyro-p") as (twin, wire):
        assert (wire.read(0x389, 2), wire.read(0x4001)) == ([1, 0], [3])
        assert (twin.get("energy"), twin.get("sensor_a5")) == (5000, 12.5)


def test_the_5024g_keeps_limits_zero_and_totals_but_no_tare(life):
    with life("eilersen-5024g", set={"load": 2}) as (twin, wire):
        terminal = Terminal(twin, wire)
        terminal.command(ZERO)
        terminal.dose(fine=250, coarse=200)
        twin.advance(600)
        terminal.command(1 << 4)
        terminal.command(TARE)
        before = terminal.parameters(3, 4, 7, 8)
        assert (before[:2], before[2] >= 250, before[3]) == ([250, 200], True, 1)
    with life("eilersen-5024g", set={"load": 5}) as (twin, wire):
        terminal = Terminal(twin, wire)
        assert (terminal.parameters(3, 4, 7, 8), terminal.net()) == (before, 30)


@pytest.mark.parametrize(
    ("device", "name", "value"),
    [
        ("mv210-202", "time_zone", 123),
        ("mv210-202", "password", "sesame"),
        ("mv210-202", "time", 123456),
        ("altosonic-v", "standard_temperature", 20),
        ("thyro-p", "user_parameter0", 77),
        ("eilersen-5024g", "decimals", 3),
    ],
)
def test_a_setting_is_saved_without_waiting_for_the_interval(life, tmp_path, device, name, value):
    with life(device) as (twin, _):
        twin.set({name: value})
        eventually((tmp_path / device / "state").exists, seconds=4)
        shutil.copytree(tmp_path / device, tmp_path / "copy" / device)
    with Twin(device, state=tmp_path / "copy", clock="manual") as twin:
        assert twin.get(name) == (pytest.approx(value, abs=60) if name == "time" else value)


def test_writing_the_same_setting_again_wears_nothing(life, tmp_path):
    with life() as (twin, wire):
        wire.write(900, 60)
        eventually((tmp_path / "mv210-202/state").exists, seconds=4)
        for _ in range(5):
            wire.write(900, 60)
            assert wire.is_silent()
        assert not (tmp_path / "mv210-202/state.old").exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: good[:-9],
        lambda good: good.replace(b'"005a"', b'"005b"'),
        lambda good: b"",
        lambda good: b"\xff" * 100,
        lambda good: b"modtwin-state 1 %08x\n[]" % zlib.crc32(b"[]"),
    ],
)
def test_a_damaged_file_is_kept_and_the_last_good_copy_is_used(life, tmp_path, capfd, damage):
    for interval in (60, 90):
        with life(set={"log_interval": interval}) as (twin, _):
            pass
    folder = tmp_path / "mv210-202"
    damaged = damage((folder / "state").read_bytes())
    (folder / "state").write_bytes(damaged)
    (folder / "damaged-1").write_bytes(b"earlier")
    with life() as (twin, _):
        assert twin.get("log_interval") in (60, 90)  # a slow machine saves twice in one life
    assert "state is damaged, and is kept as damaged-2; starting from the last good copy" in (
        capfd.readouterr().err
    )
    assert [(folder / f"damaged-{n}").read_bytes() for n in (1, 2)] == [b"earlier", damaged]


def test_with_no_good_copy_it_starts_from_the_factorys_settings(life, tmp_path, capfd):
    (tmp_path / "mv210-202").mkdir()
    (tmp_path / "mv210-202/state").write_text("?")
    with life() as (twin, _):
        assert twin.get("log_interval") == 30
    assert "factory's settings" in capfd.readouterr().err


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    (tmp_path / "mv210-202").mkdir()
    (tmp_path / "mv210-202/state").write_text("modtwin-state 3 whatever comes then")
    with pytest.raises(ModtwinError, match="format 3, from a newer modtwin"):
        Twin("mv210-202", state=tmp_path)
    assert [(f.name, f.read_text()) for f in tmp_path.glob("*/*")] == [
        ("state", "modtwin-state 3 whatever comes then")
    ]


def test_a_stored_value_that_no_longer_fits_is_passed_over(life, tmp_path):
    with life(set={"time_zone": 60}):
        pass
    changes = {"log_interval": "0005", "ip_address": "0a", "gateway": 5, "mode1": "x", "gone": 1}
    changes |= {"gate1": "00090001", "debounce1": "0001" * 40}
    rewrite(tmp_path / "mv210-202/state", lambda s: s["kept"].update(changes))
    with life() as (twin, _):
        names = ["log_interval", "ip_address", "gateway", "mode1", "time_zone"]
        assert list(twin.get_all(names).values()) == [30, "192.168.1.99", "192.168.1.1", 0, 60]
        names = ["gate1", "gate2", "gate3", "debounce20"]
        assert list(twin.get_all(names).values()) == [2, 1, 2, 1]


def test_two_twins_cannot_share_a_folder_but_can_take_turns(life, tmp_path):
    with life(set={"log_interval": 60}), pytest.raises(ModtwinError, match="another twin"):
        Twin("thyro-p", state=tmp_path)
    with life("thyro-p"):
        pass
    with life() as (twin, _):
        assert twin.get("log_interval") == 60


def test_a_folder_that_cannot_be_had_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ModtwinError, match="cannot keep state in .*file"):
        Twin("mv210-202", state=tmp_path / "file")


@needs_dev_full
@pytest.mark.parametrize(
    ("device", "setting", "name", "fault"),
    [
        ("mv210-202", "log_interval", "fault_led", "hardware"),
        ("altosonic-v", "standard_temperature", "last_message", 11),
        ("thyro-p", "user_parameter0", "module_led", "hardware"),
        ("eilersen-5024g", "capacity", "storage_fault", 1),
    ],
)
def test_a_full_disk_raises_the_devices_fault(life, tmp_path, capfd, device, setting, name, fault):
    with life(device) as (twin, wire):
        (tmp_path / device / "state.new").symlink_to("/dev/full")
        twin.set({setting: 20})
        eventually(lambda: twin.get(name) == fault)
        assert wire.exception("07") == 1
        (tmp_path / device / "state.new").unlink()
    assert capfd.readouterr().err.count("is it full?") == 1
    with life(device) as (twin, _):
        assert (twin.get(setting), twin.get("storage_fault")) == (20, 0)


@pytest.mark.parametrize(
    ("device", "values"),
    [
        ("mv210-202", {"counter9": 1234, "time_zone": -60, "ip_address": "10.0.0.5"}),
        ("altosonic-v", {"process_total": 1234, "standard_temperature": 20}),
        ("thyro-p", {"energy": 1234, "user_parameter0": 77}),
        ("thyro-p-mc", {"ch2_energy": 1234, "ch3_user_parameter0": 77}),
        ("eilersen-5024g", {"total_dosed": 1234, "decimals": 2}),
        ("meter", {"current_limit": 20.5, "location": "Roof", "word_order": "low"}),
    ],
)
def test_format_1_opens(life, tmp_path, device, values):
    """These files never change. The Thyro-P's has its parameters by name, and the MC's not."""
    shutil.copytree(Path(__file__).with_name("format-1") / device, tmp_path / device)
    with life(ROOT / "examples/meter/meter.csv" if device == "meter" else device) as (twin, _):
        assert twin.get_all(list(values)) == values
