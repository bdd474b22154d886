"""Batch control, and the averages."""

import pytest

from tests.firmware.devices.altosonic_v.host import Host

STATE = 3021
COMMANDS = {5, 9, 119, 229, 559, 779, 1009, 0, 9.5}


def command(host, code):
    host[7530] = code
    return host[7530, STATE]


def refuses_all_but(host, *codes):
    state = host[STATE]
    return all(command(host, code) == [0, state] for code in COMMANDS - set(codes))


def test_a_hosts_whole_routine(on_line):
    host = Host(*on_line(set={"flag_hold": 0, "flow": 3600}))
    host.set(path2_fault="sound")
    host.set(path2_fault="none")
    assert host.flags(1001, 1008) | host.flags(1016, 1071) == {1001, 1044, 1053}
    for flag in (1001, 1044, 1053):
        host[flag + 1000] = 1
        assert host[flag] == 0
        host[flag + 1000] = 0

    host[2201] = 1
    host[7505] = 875
    assert host[2068, 2205] == [1, 1]
    host[2069] = 1
    assert host[2068, 2069, 2201, 2205, 7032] == [0, 0, 0, 1, 875]
    host[2205] = 0

    host.advance(7)  # which is no part of the batch
    assert command(host, 9) == [1, 1]
    host[7589] = 4711
    assert command(host, 119) == [1, 2]
    host.advance(70)
    assert command(host, 229) == [1, 3]
    host.set(temperature=60)
    host.advance(2)
    assert host[STATE, 3020, 5008, 1092, 7078, 7085, 7097] == [5, 1, 1, 1, 15, 875, 3600]
    ticket = host.twin.get("ticket")
    for text in ("4711", "Process volume 70000 L", "Standard volume 70000 L", "Mass 61250 kg"):
        assert text in ticket
    assert command(host, 779) == [1, 7]
    host.advance(1.1)
    assert host[STATE] == 10
    host.advance(3.8)
    assert host[STATE, 7530] == [0, 1]
    host.advance(0.2)
    assert host[7530] == -99999
    assert not host.messages()


def test_each_state_takes_only_its_own_commands(host):
    assert refuses_all_but(host, 9)
    assert command(host, 9) == [1, 1]
    assert refuses_all_but(host, 5, 119)
    assert [command(host, code) for code in (5, 9, 119)] == [[1, 0], [1, 1], [1, 2]]
    assert refuses_all_but(host, 229)
    host.set(printer="fault", path1_fault="path", path2_fault="path", path3_fault="path")
    host.advance(1)
    assert command(host, 229) == [1, 3]
    assert refuses_all_but(host)
    host.advance(2)
    assert (host[STATE, 3022, 1092], host.twin.get("ticket")) == ([6, 1, 0], "")
    assert refuses_all_but(host, 1009)
    host.set(printer="ready")
    for _ in range(2):
        assert command(host, 1009) == [1, 3]
        host.advance(2)
        assert host[STATE, 5008] == [5, 1]
    assert "not valid" in host.twin.get("ticket")
    assert refuses_all_but(host, 779, 1009)


def test_a_continuous_batch_prints_on_request_with_or_without_a_reset(host_of):
    host = host_of(batch_mode="continuous", flow=3600)
    assert refuses_all_but(host, 229, 559)
    host.advance(35)
    for number, code, litres in ((1, 559, 35_000), (2, 229, 70_000), (3, 559, 35_000)):
        assert command(host, code) == [1, 2]
        host.advance(28)
        assert host[2075, 5001, 5008] == [1, 35_000 * number, number]
        assert f"Process volume {litres} L" in host.twin.get("ticket")
        host.advance(7)
    ticket = host.twin.get("ticket")
    assert command(host, 1009) == [1, 2]
    host.advance(2)
    assert (host.twin.get("ticket"), host[2075, 5008]) == (ticket, [0, 3])


def test_the_averages_are_weighted_by_flow_and_each_batch_is_reset_alone(host):
    for flow, temperature, pressure in ((1000, 10, 8), (3000, 30, 4), (0, 90, 0)):
        host.set(flow=flow, temperature=temperature, pressure=pressure)
        host.advance(70)
    assert host[7078, 7081, 7095, 7097] == pytest.approx([25, 5, 15, 4000 / 3])
    assert host.read(7077, 7127) == host.read(7128, 7178)
    for reset, temperature, means in ((2073, 55, [55, 40]), (2074, 10, [32.5, 10])):
        host.set(flow=4000, temperature=temperature)
        host[reset] = 1
        host.advance(70)
        assert host[7078, 7129, reset] == pytest.approx([*means, 0])


def test_each_alarm_and_override_is_timed(host):
    host.set(path1_fault="path")
    host.advance(7)
    host.set({f"path{path}_fault": "path" for path in range(1, 6)}, viscosity=-1)
    host.advance(14)
    host[2250] = 1
    host.twin.do("message", number=2)
    host.advance(21)
    seconds = {103: 7, 104: 35, 106: 21, 117: 35, 122: 21}
    expected = [seconds.get(point, 0) for point in range(103, 128)]
    assert host.read(7103, 7127) == host.read(7154, 7178) == expected
    host[2067] = 1
    assert (host.read(7103, 7127), host.read(7154, 7178)) == ([0] * 25, expected)


def test_the_reset_of_batch_1_is_not_for_the_units_own_continuous_mode(host_of):
    host = host_of(batch_mode="continuous", flow=1000, temperature=10)
    host.advance(70)
    host.set(temperature=30)
    host[2073] = host[2074] = 1
    host.advance(70)
    assert host[2073, 7078, 7129] == [0, 20, 30]
