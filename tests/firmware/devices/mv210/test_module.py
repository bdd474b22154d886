"""The clock, the fault LED, and restarts."""

import time

import pytest

from devices.mv210.network import NetworkSettings

UPTIME, NEW_TIME, SAVE_TIME, TIME = 0xF07B, 0xF07D, 0xF07F, 0xF080
JULY_2019 = 0x24D18252


@pytest.fixture
def twin(start):
    return start()


@pytest.fixture
def wire(twin, connect):
    return connect(twin)


def test_the_clock_starts_at_the_hosts_time_in_seconds_since_2000(start, connect):
    before = int(time.time())
    seconds = connect(start()).read_long(TIME)
    assert before <= seconds + 946_684_800 <= time.time()


def test_the_new_time_is_taken_once_save_has_stayed_1_for_a_second(twin, wire):
    twin.set(time=1000)
    wire.write(NEW_TIME, 0x8252, 0x24D1, 1)
    twin.advance(0.999)
    assert wire.read_long(TIME) == 1000
    twin.advance(0.001)
    assert wire.read_long(TIME) == JULY_2019
    twin.advance(5)  # still 1, and not taken again
    assert wire.read_long(TIME) == JULY_2019 + 5
    wire.write(SAVE_TIME, 0)
    wire.write(SAVE_TIME, 1)
    twin.advance(3)
    assert wire.read_long(TIME) == JULY_2019 + 2


def test_a_shorter_save_does_nothing(twin, wire):
    twin.set(time=1000)
    for _ in range(2):
        wire.write(NEW_TIME, 0x8252, 0x24D1, 1)
        twin.advance(0.9)
        wire.write(SAVE_TIME, 0)
    assert wire.read_long(TIME) == 1001


def test_the_time_zone_does_not_move_the_clock(twin, wire):
    before = wire.read_long(TIME)
    wire.write(0xF082, -720 & 0xFFFF)
    assert (wire.read_long(TIME), twin.get("time_zone")) == (before, -720)


def test_the_milliseconds_wrap_at_32_bits_and_start_with_the_module(twin, wire):
    twin.advance(4_294_967.301)
    assert wire.read_long(UPTIME) == 5
    clock = twin.get("time")
    twin.do("power_cycle")
    assert (twin.get("uptime_ms"), twin.get("time")) == (0, clock)


@pytest.mark.parametrize("request_", ["03 0033 0002", "06 0060 0000", "07"])
def test_the_safe_state_shows_from_30_s_of_silence_until_a_request(wired, request_):
    twin, wire = wired()
    twin.advance(20)
    wire.ask(request_)
    twin.advance(29.999)
    assert twin.get("fault_led") == "off"
    assert wire.ignores(request_, unit=2)
    twin.advance(0.001)
    assert twin.get("fault_led") == "safe_state"
    wire.ask(request_)
    assert twin.get("fault_led") == "off"


@pytest.mark.parametrize("malformed", ["03 0033 0002 00", "10 0060 0002 02 0001"])
def test_an_ignored_request_does_not_end_the_safe_state(wired, malformed):
    """Section 5.5.2: what fails the check against the specification is ignored."""
    twin, wire = wired()
    twin.advance(30)
    assert wire.ignores(malformed)
    assert twin.get("fault_led") == "safe_state"
    wire.read(96)
    assert wire.ignores(malformed)
    assert twin.get("fault_led") == "off"


def test_a_timeout_of_0_turns_the_safe_state_off(twin, wire):
    wire.write(700, 0)
    twin.advance(1000)
    assert twin.get("fault_led") == "off"


def test_the_fault_led_shows_the_gravest_fault(twin, wire):
    twin.set(battery_mv=1500)
    assert (wire.read(801), twin.get("fault_led")) == ([1500], "battery")
    twin.advance(30)
    assert twin.get("fault_led") == "safe_state"
    twin.set(hardware_fault=1)
    assert twin.get("fault_led") == "hardware"


def test_network_settings_take_effect_at_a_restart(twin, wire):
    wire.write(20, 0x0005, 0x0A00)
    assert twin.get("current_ip_address") == "192.168.1.99"
    twin.do("power_cycle")
    assert twin.get("current_ip_address") == "10.0.0.5"


@pytest.mark.parametrize(("at_start", "written"), [(0, 2), (1, 2), (2, 0)])
def test_the_button_goes_by_the_dhcp_mode_of_the_last_start(at_start, written):
    registers = dict.fromkeys(["ip_address", "subnet_mask", "gateway"], "0.0.0.0")
    registers["dhcp_mode"] = at_start
    network = NetworkSettings(registers)
    network.start()
    registers["dhcp_mode"] = written
    assert network.request_dhcp() == (at_start == 2)
    network.start()
    assert network.request_dhcp() == (written == 2)


def test_a_factory_reset_keeps_only_the_network_settings(twin):
    twin.set(ip_address="10.0.0.5", dhcp_mode=0, mode1=1, log_interval=60, time_zone=60)
    twin.do("factory_reset")
    names = ["ip_address", "dhcp_mode", "mode1", "log_interval", "time_zone"]
    assert list(twin.get_all(names).values()) == ["10.0.0.5", 0, 0, 30, 0]
    twin.do("pulse", input=1, hz=10_000, count=5)
    twin.advance(1)
    assert twin.get("counter1") == 0


@pytest.mark.parametrize(("seconds", "interval"), [(12, 60), (12.1, 30)])
def test_a_press_of_over_12_s_restores_the_settings_at_the_next_start(twin, seconds, interval):
    twin.set(log_interval=60)
    twin.do("press", seconds=seconds)
    assert twin.get("log_interval") == 60
    twin.do("power_cycle")
    assert twin.get("log_interval") == interval


@pytest.mark.parametrize("debounce", [0, 1])
def test_an_input_that_is_closed_at_the_start_has_made_no_edge(start, debounce):
    twin = start(set={"di9": 1, "debounce9": debounce})
    twin.advance(1)
    assert twin.get_all(["input_mask", "counter9"]) == {"input_mask": 256, "counter9": 0}
