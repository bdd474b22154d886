"""The load, the setpoints and the limits, by Ohm's law. Addresses are the manual's."""

import math
import struct
import subprocess
import sys

import pytest

from tests.support import ROOT

SETPOINT, FUNCTION, STATUS, MODE, CONTROL = 0x00, 0x06, 0x4F, 0x100, 0x180
P_LIMIT, I_LIMIT, U_LIMIT, LIMIT = 0x10, 0x20, 0x40, 0x80


class Bench:
    def __init__(self, twin, wire):
        self.twin, self.wire = twin, wire

    def write(self, registers, seconds=1):
        for address, value in registers.items():
            self.wire.write(address, *value if isinstance(value, tuple) else (value,))
        self.twin.advance(seconds)

    def word(self, address):
        return self.wire.read(address)[0]

    def real(self, address):
        return struct.unpack(">f", struct.pack(">2H", *self.wire.read(address, 2)))[0]


def words(layout, value):
    return struct.unpack(">2H", struct.pack(layout, value))


@pytest.fixture
def bench(start, connect):
    twin = start("thyro-p", set={"load_ohms": 5, "master_timeout": 0})
    return Bench(twin, connect(twin))


@pytest.mark.parametrize(
    ("control", "volts"),
    [
        (0, 220),
        (1, 110),
        (2, 55 * 5),
        (3, 27.5 * 5),
        (4, 220),
        (5, math.sqrt(12_100 * 5)),
        (8, 200),
    ],
)
def test_a_quarter_setpoint_in_each_control_mode(bench, control, volts):
    bench.write({CONTROL: control, SETPOINT: 4096})
    assert bench.real(0x22) == pytest.approx(volts, rel=1e-3)


@pytest.mark.parametrize("mode", [0, 1, 2])
@pytest.mark.parametrize(
    ("limits", "volts", "status"),
    [
        ({}, 400, 0),
        ({0x1C1: 300}, 300, U_LIMIT | LIMIT),
        ({0x1C3: 30}, 150, I_LIMIT | LIMIT),
        ({0x1C6: words(">I", 8000)}, 200, P_LIMIT | LIMIT),
        ({0x109: 3}, math.sqrt(48_400 / 3 * 5), P_LIMIT | LIMIT),
        ({0x109: 2, 0x1C1: 300, 0x1C3: 30}, 150, I_LIMIT | LIMIT),
        ({SETPOINT: 0, 0x1C0: 100}, 100, 0),
    ],
)
def test_the_measured_values_agree_under_every_limit(bench, mode, limits, volts, status):
    bench.write({MODE: mode, CONTROL: 8, SETPOINT: 16383, **limits})
    phases = limits.get(0x109, 1)
    for phase in range(3):
        expected = [volts**2 / 5, volts, volts / 5, 0.2] if phase < phases else [0] * 4
        assert [bench.real(0x20 + 10 * phase + at) for at in (0, 2, 4, 6)] == pytest.approx(
            expected, rel=1e-4
        )
    assert (bench.real(0x3E), bench.word(STATUS)) == (
        pytest.approx(phases * volts**2 / 5, rel=1e-4),
        status,
    )
    share = (volts / 400) ** 2
    if mode == 1:
        angle = math.radians(bench.word(0x4A) / 100)
        assert 1 - angle / math.pi + math.sin(2 * angle) / (2 * math.pi) == pytest.approx(
            share, abs=1e-3
        )
    else:
        assert bench.word(0x4B) == pytest.approx(50 * share, abs=0.5)


def test_the_pulse_limits_and_the_longest_on_time_bound_the_drive(bench):
    bench.write({CONTROL: 8, SETPOINT: 16383, 0x145: 10})
    assert (bench.real(0x20), bench.word(0x4B)) == (pytest.approx(32_000 / 5), 10)
    bench.write({MODE: 1, 0x1C9: 9000})
    assert (bench.real(0x20), bench.word(0x4A)) == (
        pytest.approx(16_000),
        pytest.approx(9000, abs=1),
    )


def test_soft_start_and_stop_and_the_energy_under_them(bench):
    bench.write({MODE: 1, CONTROL: 8, 0x141: 200, 0x142: 100, SETPOINT: 16383})
    assert bench.real(0x20) == pytest.approx(8000)
    bench.twin.advance(3599)
    assert (bench.real(0x52), bench.real(0x50)) == pytest.approx((32_000 * 3598, 1))
    bench.write({SETPOINT: 0})
    assert bench.real(0x20) == pytest.approx(16_000)
    bench.write({FUNCTION: 1 << 11 | 1}, 0)
    assert (bench.real(0x52), bench.real(0x20), bench.word(STATUS)) == (0, 0, 1 << 9)


def test_the_setpoint_written_last_is_in_force(bench):
    bench.write({SETPOINT: 16383, 0x02: words(">f", 220)})
    assert (bench.real(0x22), bench.real(0x42), bench.word(0x46)) == pytest.approx((220, 220, 4096))
    bench.write({SETPOINT: 0})
    assert bench.real(0x22) == 0


@pytest.mark.parametrize(("link", "share"), [(0, 0.8), (1, 0.4), (2, 0.12), (3, 0.48)])
def test_the_terminals_are_linked_and_the_others_added(bench, link, share):
    bench.twin.set(terminal10=60, terminal11=20, motor_pot=5)
    bench.write({0x4003: 0xF0, 0x201: link, 0x205: 0, 0x208: 0, SETPOINT: 1638})
    assert bench.word(0x46) == pytest.approx(16383 * (share + 0.15), abs=1)
    bench.write({0x200: 4, 0x20B: 8192})
    assert bench.word(0x46) == pytest.approx(3276, abs=1)


@pytest.mark.parametrize(("configuration", "setpoint"), [(0, 1000), (1, 8000)])
def test_a_lost_master(bench, configuration, setpoint):
    bench.twin.set(master_timeout=10)
    bench.write({0x4000: configuration, 0x01: 1000, SETPOINT: 8000}, 9.999)
    names = ["setpoint_sum", "network_led"]
    assert list(bench.twin.get_all(names).values()) == [8000, "exchanging"]
    bench.twin.advance(0.001)
    assert list(bench.twin.get_all(names).values()) == [setpoint, "timeout"]
    bench.word(STATUS)
    assert bench.twin.get("setpoint_sum") == 8000


@pytest.mark.parametrize(
    ("configuration", "function", "setpoint", "locked"),
    [(0, 0, 4096, 0), (2, 0, 8000, 0), (0, 1, 4096, 1), (4, 1, 0, 0)],
)
def test_local_operation(bench, configuration, function, setpoint, locked):
    bench.twin.set(motor_pot=25)
    bench.write({0x4000: configuration, SETPOINT: 8000, FUNCTION: function})
    bench.twin.set(loc=1, in1=1)
    assert (bench.word(0x46), bench.word(STATUS) >> 9, bench.word(0x4E)) == (
        setpoint,
        locked,
        0b0101,
    )


@pytest.mark.parametrize(
    ("cause", "registers", "status"),
    [
        ({"supply_volts": 179}, {}, 1 << 12),
        ({"supply_volts": 481}, {}, 1 << 13),
        ({"supply_hz": 44}, {}, 1 << 14 | 1 << 3),
        ({"heatsink_c": 90}, {}, 1 << 8 | 1 << 3),
        ({"sensor_fault": 1}, {0x240: 1}, 1 << 2),
        ({"load_open": 1}, {0x302: 1}, 1 << 10),
        ({"load_ohms": 10}, {0x302: 1, 0x305: 50}, 1 << 10),
        ({"load_ohms": 4}, {0x303: 1, 0x304: 1, 0x308: 90}, 1 << 11),
    ],
)
def test_a_fault_stays_until_it_is_gone_and_acknowledged(bench, cause, registers, status):
    bench.write({SETPOINT: 4000, **registers})
    assert (bench.word(STATUS), bench.word(0x4D)) == (0, 0xE1)
    before = bench.twin.get_all(list(cause))
    bench.twin.set(cause)
    bench.write({FUNCTION: 1 << 8})
    bench.twin.set(before)
    bench.write({FUNCTION: 1 << 8})  # no new edge
    assert (bench.word(STATUS), bench.word(0x4D) & 0x28) == (status, 0x08)
    assert (bench.real(0x20) == 0) == bool(status & 1 << 3)
    bench.write({FUNCTION: 0})
    bench.write({FUNCTION: 1 << 8})
    assert bench.word(STATUS) == 0


def test_an_external_fault_lights_the_fault_led_and_drops_k1_while_its_bit_is_set(bench):
    bench.write({FUNCTION: 2})
    assert (bench.word(0x4D), bench.word(STATUS)) == (0xC8, 0)
    bench.write({FUNCTION: 0})
    assert bench.word(0x4D) == 0xE0


def test_parameters_outlast_a_reset_and_a_power_cut_only_once_saved(bench):
    bench.write({0x389: 1, FUNCTION: 1 << 10, 0x38A: 2, 0x4001: 3})
    bench.write({FUNCTION: 1 << 9})
    assert bench.wire.read(0x389, 2) == [1, 0]
    bench.write({0x389: 5, SETPOINT: 9})
    names = ["user_parameter0", "averaged_values", "setpoint"]
    for action, expected in (("power_cycle", [1, 3, 0]), ("factory_reset", [0, 0, 0])):
        bench.twin.do(action)
        assert list(bench.twin.get_all(names).values()) == expected


def test_values_are_averaged_unless_they_are_fast(bench):
    bench.write({0x4001: 4, 0x4002: 2, 0x141: 0, CONTROL: 8}, 10)
    bench.write({SETPOINT: 16383})
    assert (bench.real(0x20), bench.real(0x22)) == (8000, 400)
    bench.twin.advance(86_400)
    assert bench.real(0x20) == 32_000


def test_with_no_dhcp_server_it_takes_its_stored_address_after_136_s(start):
    twin = start("thyro-p")
    twin.advance(135.999)
    assert (twin.get("network_led"), twin.get("ip_address")) == ("no_address", None)
    twin.advance(0.001)
    assert (twin.get("network_led"), twin.get("module_led")) == ("idle", "run")


def test_the_word_order_is_a_setting(start, connect):
    twin = start("thyro-p", set={"word_order": "low", "min_power": 70_000})
    twin.do("power_cycle")
    wire = connect(twin)
    assert (wire.read_long(0x1C4), wire.read_long(0x1C6)) == (70_000, 48_400)


def test_the_channels_of_the_mc_are_independent(wired):
    twin, wire = wired("thyro-p-mc", set={"ch2_load_ohms": 8})
    mc = Bench(twin, wire)
    mc.write({0x1000: 4096, 0x2000: 4096, 0x3000: 4096, 0x3006: 1})
    assert [mc.real(0x1000 * n + 0x24) for n in (1, 2, 3)] == pytest.approx([55, 27.5, 0], rel=1e-3)


def test_the_example_holds_its_oven_at_300_degrees():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/temperature_loop.py"])
    _, _, celsius, _, kilowatts, _ = printed.splitlines()[-1].split()
    assert (float(celsius), float(kilowatts)) == pytest.approx((300, 50 * 280 / 1000), abs=1)


def test_a_supply_that_barely_alternates_gives_the_longest_period(bench):
    bench.twin.set(supply_hz=1e-305)
    assert bench.twin.get("supply_period") == 0xFFFF


def test_the_least_output_has_an_on_time(bench):
    bench.write({SETPOINT: 50})
    assert bench.twin.get("on_time") == 1


@pytest.mark.parametrize(
    ("blocks", "volts"),
    [
        ([(8192, 0)], 440 * math.sqrt(0.5)),
        ([(0, 100)], 100),
        ([(8192, 100)], 100),
        ([(8192, 100), (4096, 100)], 220),
        ([(8192, 100), (4096, 100), (4096, 100)], 220),
        ([(8192, 0), (8192, 150), (8192, 150)], 150),
    ],
)
@pytest.mark.parametrize("error", [0, 1], ids=["setpoint", "error setpoint"])
def test_of_both_setpoints_in_one_request_the_changed_one_counts(bench, blocks, volts, error):
    bench.twin.set(master_timeout=error)
    for integer, real in blocks:
        block = [0] * 7
        block[error], block[2 + 2 * error : 4 + 2 * error] = integer, words(">f", real)
        bench.write({SETPOINT: tuple(block)}, 2)
    assert bench.twin.get("voltage_l1") == pytest.approx(volts, rel=1e-3)


def test_a_setpoint_that_is_written_alone_counts_even_with_its_old_value(bench):
    bench.write({SETPOINT: 4096, 0x02: words(">f", 100)})
    bench.write({SETPOINT: 4096})
    assert bench.real(0x22) == pytest.approx(220, rel=1e-3)
    bench.write({0x02: words(">f", 100)})
    assert bench.real(0x22) == pytest.approx(100)


def test_a_pause_does_not_lower_the_averaged_conductance(bench):
    bench.twin.set(load_ohms=4)
    bench.write({0x4001: 5}, 10)
    bench.write({SETPOINT: 4096})
    assert [bench.real(0x22), bench.real(0x26)] == pytest.approx([220 / 5, 1 / 4], rel=1e-3)


@pytest.mark.parametrize(
    ("times", "percent", "on", "cycle"),
    [
        ({}, 0.0075, 0, 50),  # 3 W of 40 kW
        ({}, 2, 1, 50),
        ({}, 1, 1, 100),
        ({}, 0.39, 1, 250),
        ({0x144: 50}, 0.9, 0, 50),
        ({0x144: 50}, 1.5, 1, 50),
        ({0x146: 10}, 5, 10, 200),
        ({0x146: 10}, 3, 0, 50),
        ({}, 98, 50, 53),
        ({0x147: 0}, 98, 49, 50),
        ({0x147: 10}, 90, 50, 60),
        ({0x147: 10, 0x145: 500}, 90, 90, 100),
        ({0x147: 10, 0x145: 500}, 98, 240, 250),
        ({0x147: 10}, 100, 50, 50),
    ],
)
def test_the_power_is_that_of_the_on_time_in_a_cycle_that_the_times_allow(
    bench, times, percent, on, cycle
):
    bench.twin.set(load_ohms=4)
    bench.write({CONTROL: 8, **times, 0x02: words(">f", percent)})
    assert (bench.word(0x4B), bench.real(0x20)) == (on, pytest.approx(40_000 * on / cycle))


def test_a_sensor_fault_counts_once_it_has_lasted_for_the_fault_time(bench):
    bench.write({0x240: 1, 0x244: 25, 0x384: words(">I", 1 << 2), CONTROL: 8, SETPOINT: 16383})
    for fault, seconds in ((1, 0.499), (0, 0.001), (1, 0.499)):
        bench.twin.set(sensor_fault=fault)
        bench.twin.advance(seconds)
        assert bench.word(STATUS) == 0
    bench.twin.advance(60)
    assert bench.word(STATUS) == 1 << 2 | 1 << 3
    assert bench.real(0x52) == pytest.approx(32_000 * (2 - 0.15))  # the soft start costs 0.15 s


@pytest.mark.parametrize(("inverted", "outputs"), [(0, 0x28), (0xE0, 0xC8), (0x21, 0x09)])
def test_the_working_principle_inverts_the_outputs_whose_bits_it_sets(bench, inverted, outputs):
    bench.write({0x340: inverted, FUNCTION: 2})
    assert bench.word(0x4D) == outputs


def test_each_phase_has_its_own_load_and_the_highest_current_is_limited(bench):
    bench.twin.set(load_ohms_l2=2, load_open_l3=1)
    bench.write({0x109: 3, 0x1C3: 50, CONTROL: 8, SETPOINT: 16383})
    measured = [bench.real(0x20 + 10 * phase + at) for phase in range(3) for at in (0, 2, 4, 6)]
    assert measured == pytest.approx([2000, 100, 20, 0.2, 5000, 100, 50, 0.5, 0, 100, 0, 0])
    assert (bench.real(0x3E), bench.word(STATUS)) == (pytest.approx(7000), I_LIMIT | LIMIT)


@pytest.mark.parametrize("phase", [2, 3])
@pytest.mark.parametrize(("load", "value", "status"), [("open", 1, 1 << 10), ("ohms", 3, 1 << 11)])
def test_l2_and_l3_are_monitored_only_if_that_is_enabled(bench, phase, load, value, status):
    bench.twin.set({f"load_{load}_l{phase}": value})
    own, other = (0x309, 0x30A) if phase == 2 else (0x30A, 0x309)
    bench.write({0x109: 3, 0x302: (1, 1, 1), 0x308: 90, other: 1, SETPOINT: 1000})
    assert bench.word(STATUS) == 0
    bench.write({own: 1})
    assert bench.word(STATUS) == status
