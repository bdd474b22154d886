"""Status flags, path faults, and system messages."""

import pytest

from tests.firmware.devices.altosonic_v.host import CYCLE


def test_a_flag_is_held_for_90_cycles_and_a_plain_state_is_not(host):
    host.set(path1_fault="path", flow=-100)
    assert host[1038, 1009] == [1, 1]
    host.set(path1_fault="none", flow=100)
    host.advance(89 * CYCLE)
    assert host[1038, 1009] == [1, 0]
    host.advance(CYCLE)
    assert host[1038] == 0


def test_a_flag_that_is_cleared_early_is_updated_when_its_hold_ends(host):
    host.set(path1_fault="path")
    host[1038] = 0
    host.advance(89 * CYCLE)
    assert host[1038] == 0
    host.advance(CYCLE)
    assert host[1038] == 1


@pytest.mark.parametrize(
    ("point", "value", "left"), [(1038, 0, [0, 1, 1]), (2038, 1, [0, 1, 1]), (2065, 1, [0, 0, 0])]
)
def test_with_no_hold_time_a_flag_stays_until_it_is_acknowledged(host_of, point, value, left):
    host = host_of(flag_hold=0)
    host.set(path1_fault="path", pressure=1000)
    host[point] = value
    host.advance(CYCLE)
    assert host[1038] == 1  # its cause is still there
    host[point] = 0
    host.set(path1_fault="none", pressure=0)
    host.advance(3600)
    assert host[1038, 1001, 1066] == [1, 1, 1]
    host[point] = value
    assert host[1038, 1001, 1066] == left


def test_each_fault_of_each_path_has_its_flag_and_three_are_an_error(host_of):
    host = host_of(flag_hold=1, flow=1000)

    def flags(**faults):
        host.set({f"path{path}_fault": "none" for path in range(1, 6)} | faults)
        host.advance(2 * CYCLE)
        return host.flags(1001, 1002) | host.flags(1033, 1053)

    for fault, first in (("overrange", 33), ("path", 38), ("sound", 43), ("communication", 48)):
        for path in range(5):
            assert flags(**{f"path{path + 1}_fault": fault}) == {1001, 1000 + first + path, 1053}
    two = {"path1_fault": "path", "path2_fault": "path"}
    assert flags(**two) == {1001, 1038, 1039, 1053}
    assert flags(**two, path3_fault="path") == {1002, 1038, 1039, 1040, 1053}
    assert host[7001] == 1000
    assert flags() == set()


@pytest.mark.parametrize("flow", [4000, 4500, -4900, 6000])
def test_each_path_is_overrange_when_its_own_flow_is_past_125_percent(host_of, flow):
    host = host_of(flow=flow)
    past = [abs(path) > 1000 for path in host.read(7009, 7013)]
    assert host.read(1033, 1037) == past
    assert host[1001, 1002] == [sum(past) in (1, 2), sum(past) > 2]


def test_low_flow_holds_the_sampling_of_the_profile(host_of):
    host = host_of(flag_hold=1)
    for flow, held in ((0, 1), (1000, 0), (-10, 1), (-500, 0)):
        host.set(flow=flow)
        host.advance(11)
        assert [host[1053], host[7038] > 0, host[1017]] == [held, held, 0]


@pytest.mark.parametrize("command", ["05 0811 FF00", "05 0812 FF00"])  # 2066 and 2067
def test_a_read_right_behind_a_reset_finds_the_states_and_the_lasting_alarms(host_of, command):
    host = host_of(flow=-100, path1_fault="path")
    wire = host.wire
    wire.send(wire.frame(command) + wire.frame("01 03F0 0007") + wire.frame("01 040D 0001"))
    replies = wire.exactly(12 + 10 + 10)
    assert (replies[21], replies[31]) == (0x7F, 1)  # 1009 to 1015, and 1038


def test_system_messages_stay_until_all_errors_are_reset(host):
    for number in (16, 32, 64):
        host.twin.do("message", number=number)
    assert host[1003, 1004] == [1, 0]
    host.twin.do("message", number=1)
    host.advance(600)
    assert host.messages() == {1, 16, 32, 64}
    assert host[5019, 5020] == [0x8000_8001 - 2**32, -(2**31)]
    assert host[1003, 1004, 3026, 5018, 3031, 3032] == [1, 1, 1, 1, 3, 1]
    host[2066] = 1
    assert host.read(3026, 3032) + host[1003, 1004, 2066, 5018, 5019, 5020] == [0] * 13


def test_a_flag_that_rises_again_within_a_step_is_held_from_that_cycle(host):
    host.set(path1_fault="path")
    host[1038] = 0
    host.advance(170 * CYCLE)  # it rises again after 90
    host.set(path1_fault="none")
    host.advance(9 * CYCLE)
    assert host[1038] == 1
    host.advance(CYCLE)
    assert host[1038] == 0


def test_with_all_five_paths_failed_nothing_is_measured_or_counted(host_of):
    host = host_of(flow=3600, **{f"path{path}_fault": "path" for path in range(1, 5)})
    host.advance(7)
    host.set(path5_fault="communication")
    host.advance(7)
    assert host[7001, 7002, 7007, 7008, 3001, 3002, 6002, 6003] == [0] * 8
    assert (host[5001, 1002], host.twin.get("flow")) == ([7000, 1], 3600)
    host.set(path5_fault="none")
    host.advance(7)
    assert host[7001, 7002, 5001] == [3600, 1400, 14_000]
