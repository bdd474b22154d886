"""The control channel, the LED, the button and the watchdog on the emulated RP2040."""

import pytest

from tests.support.emulated import SECOND, EmulatedTwin


@pytest.fixture(scope="module")
def twin():
    return EmulatedTwin("mv210-212", "pico", "--baud", 115200, "--clock", "manual").boot()


def test_an_input_with_no_pin_stays_simulated(twin):
    twin.do("pulse", input=32, hz=400)
    twin.do("advance", seconds=20)
    assert twin.read_long(222) == 400 * 20
    assert "wired to a pin" in twin.request("set", values={"di20": 1})["error"]
    assert twin.result("info")["board"] == "pico"


def test_the_fault_led_blinks_for_the_safe_state(twin):
    led = twin.chip.record_pin(twin.wiring["led"])
    twin.do("advance", seconds=30)
    twin.chip.run(1_150_000)
    rises = [index for index, (_, level) in enumerate(led[:-2]) if level]
    (on_us, _), (off_us, _), (again_us, _) = led[rises[-1] :][:3]
    assert (off_us - on_us, again_us - off_us) == pytest.approx((100_000, 400_000), abs=15_000)


def test_a_long_press_of_the_service_button_is_measured(twin):
    twin.write(900, 60)
    twin.chip.run(600_000)  # for its save
    twin.chip.set_pin(twin.wiring["button"], 0)
    for _ in range(4):  # quicker than letting it run, and short of the watchdog
        twin.chip.run(30_000)
        twin.chip.stall(3 * SECOND)
    twin.chip.set_pin(twin.wiring["button"], None)
    twin.chip.run(30_000)
    twin.do("power_cycle")
    assert (twin.read(900), twin.chip.resets) == ([30], 0)


def test_the_watchdog_restarts_a_hung_loop_and_not_the_repl(twin):
    twin.chip.run(600_000)  # for the factory's settings to be saved
    twin.chip.stall(5_100_000)
    assert twin.chip.resets == 1
    assert twin.boot().read(900) == [30]
    assert "42" in twin.chip.exec("print(6 * 7)")
    twin.chip.stall(6 * SECOND)
    assert twin.chip.resets == 1


def test_a_bad_configuration_leaves_the_board_reachable_with_its_led_on():
    twin = EmulatedTwin("mv210-202", "pico", files={"/modtwin/config.json": b"{"})
    led = twin.chip.record_pin(twin.wiring["led"])
    twin.chip.until(lambda: led and led[-1][1], 3 * SECOND)
    twin.chip.run(200_000)
    assert "configuration is bad" in twin.result("info")["failure"]
    assert "flash it again" in twin.request("set", values={"di1": 1})["error"]
    assert twin.get("fault_led") == "on"
