"""The write windows, overrides, inputs over Modbus, and the clock."""

from datetime import datetime

import pytest

from modtwin import ModtwinError
from tests.firmware.devices.altosonic_v.host import INPUTS

WINDOWS = (  # enable, changed, save, countdown, a parameter, a value for it
    (2201, 2068, 2069, 7501, 7505, 900),
    (2221, 2070, 2071, 7521, 7522, 4),
    (2231, 2232, 2233, 7531, 7540, 0.5),
    (2234, 2235, 2236, 7541, 7550, 0.5),
    (2237, 2238, 2239, 7551, 7558, 2),
    (2240, 2241, 2242, 7559, 7566, 2),
    (2243, 2244, 2245, 7578, 7588, 25),
)
# For each secondary input: where it shows, its alarm, and a value within its range.
SHOWN = (7006, 7003, 7047, 7045, 7004, 7048, 7046, 7067, 7032, 7044)
ALARMS = (1022, 1019, 1057, 1055, 1020, 1058, 1056, 1021, 1061, 1054)
VALUES = [21, 22, 23, 24, 5, 6, 7, 808, 809, 30]


def test_a_window_takes_values_for_30_s_and_counts_down(host):
    for enable, changed, _, countdown, point, value in WINDOWS:
        before = host[point]
        host[point] = value
        assert host[point, changed, countdown] == [before, 0, 0]
        host[enable] = 1
        assert host[countdown] == 30
        host.advance(29.9)
        host[countdown] = 25
        host[point] = value
        assert host[enable, changed, point] == [1, 1, value]
        assert host[countdown] == pytest.approx(0.1, abs=0.07)
        host.advance(0.2)
        host[point] = value + 1
        assert host[enable, countdown, point] == [0, 0, value]


def test_only_what_was_saved_outlives_a_power_cycle(host, connect):
    for enable, changed, save, _, point, value in WINDOWS:
        host.change(enable, save, {point: value})
        assert host[enable, changed, save] == [0, 0, 0]
        host[enable] = 1
        host[point] = value + 1
    host[7589] = 12
    host.set(process_total=1234)
    host.twin.do("power_cycle")
    host.wire = connect(host.twin)
    for enable, changed, _, countdown, point, value in WINDOWS:
        assert host[point, enable, changed, countdown] == [value, 0, 0, 0]
    assert host[7589, 5001, 6001] == [0, 1234, 1234]


def test_a_value_outside_its_limits_is_answered_and_not_taken(host):
    host[2201] = 1
    for point, low, high, step in (
        (7502, 0, 2, 1),
        (7503, 0, 2, 1),
        (7504, 0, 5, 1),
        (7505, 610.5, 1075, 0.1),
        (7506, 653, 770, 0.1),
        (7507, 770.5, 787.5, 0.1),
        (7508, 788, 838.5, 0.1),
        (7509, 839, 1075, 0.1),
        (7510, 500, 2000, 0.1),
        (7511, -1e9, 1e9, 1000),
        (7512, -1e9, 1e9, 1000),
        (7513, -1e9, 1e9, 1000),
        (7514, 0, 30, 0.1),
    ):
        before, changed = host[point], point - 7500 + 2200
        for value in (low - step, high + step, float("nan"), before):
            host[point] = value
        assert host[point, changed] == [before, 0]
        for value in (low, high):
            host[point] = value
            assert host[point] == value
        assert host.flags(2202, 2214) == {changed}
        host[changed] = 0
    host[7504] = 1.5
    assert host[7504] == 5


def test_parameters_can_be_locked_while_there_is_flow(host):
    host.change(2221, 2071, {7523: 1})
    for flow, density, k_factor in ((1000, 842.75, 1), (0, 900, 4)):
        host.set(flow=flow)
        host.change(2201, 2069, {7505: 900})
        host.change(2221, 2071, {7522: 4})
        assert host[7505, 7522] == [density, k_factor]


def test_an_override_replaces_its_input_and_the_service_value_goes_on(host):
    host.change(2201, 2069, {7503: 2})
    host.change(2243, 2245, {7579 + at: value for at, value in enumerate(VALUES)})
    readings = host.read(7179, 7188)
    for at, value in enumerate(VALUES):
        assert host[SHOWN[at]] == readings[at]
        host[2246 + at] = 1
        assert host[SHOWN[at]] == value
    assert host.read(7179, 7188) == readings
    assert host.read(1072, 1081) == [1] * 10
    host.set(overrides=0)
    assert (host[SHOWN], host.flags(1072, 1081)) == (readings, set())


def test_an_automatic_override_stands_in_while_the_reading_is_bad(host_of):
    host = host_of(auto_override=1)
    host.change(2243, 2245, {7580: 22})
    host.set(temperature=999)
    assert host[7003, 7180, 1083, 1019, 1063] == [22, 999, 1, 1, 1]
    host.set(temperature=30)
    assert host[7003, 1083] == [30, 0]


def test_an_input_over_modbus_raises_its_alarm_unless_it_is_written_in_time(host_of):
    host = host_of(flag_hold=1, input_timeout=5)
    host.change(2201, 2069, {7503: 2})
    host[7568] = 33
    assert host[7003] == 15
    host.set({name + "_source": "modbus" for name in INPUTS})
    for _ in range(2):
        for at, value in enumerate(VALUES):
            host[7567 + at] = value
        host.advance(4.9)
        assert (host[SHOWN], host[ALARMS]) == (VALUES, [0] * 10)
    host.advance(0.2)
    for at, value in enumerate(VALUES):
        assert host[ALARMS] == [0] * at + [1] * (10 - at)
        host[7567 + at] = value
        host.advance(0.07)


def test_the_clock_is_corrected_by_up_to_two_hours_once_that_is_enabled(host):
    host.set(time=int((datetime(2024, 2, 28, 23, 0, 5) - datetime(2000, 1, 1)).total_seconds()))
    host[7577] = 60
    host[2230] = 1
    host[7577] = 7201
    assert host.read(3033, 3038) == [5, 0, 23, 28, 2, 2024]
    host[7577] = 7200
    assert host.read(3033, 3038) == [5, 0, 1, 29, 2, 2024]
    host[2230] = 1
    host[7577] = -6
    host.advance(86_400)
    assert host.read(3033, 3038) == [59, 59, 0, 1, 3, 2024]
    host.set(time_correction=0)
    host[2230] = 1
    host[7577] = 1
    assert host[3033] == 59


def test_what_a_test_sets_is_saved_also_while_a_window_is_open(host):
    host[2201] = 1
    host.set(fluid_type=1)
    host.twin.do("power_cycle")
    assert host.twin.get("fluid_type") == 1


def test_a_choice_is_a_whole_number_for_a_test_too(host):
    with pytest.raises(ModtwinError, match="whole number"):
        host.set(fluid_type=1.5)


def test_the_lowest_k_factor_is_taken(host):
    host.change(2221, 2071, {7522: 0.0001})
    assert host[7522] == pytest.approx(0.0001)
