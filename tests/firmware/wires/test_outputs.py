"""Wires from a value to a pin, on the ESP32's stand-ins. tests/chip has them on an RP2040."""

import pytest

from tests.support import needs_micropython
from tests.support.wired_device import FLAGS, HEAT, RATE

pytestmark = needs_micropython

OUTPUTS = (
    "relay=level-out:18",
    "flags=level-out:19,bit=3,active=low",
    "heat=duty-out:21,hz=200",
    "rate=frequency-out:22",
)
OFF, ON = [0, 1, 0, 0], [1, 0, (200, 0.25), (50, 0.5)]


def outputs(chip):
    return [chip.output(gpio) for gpio in (18, 19, 21, 22)]


@pytest.fixture
def running(plug):
    values = {"relay": 1, "flags": 8, "heat": 25, "rate": 50}
    chip = plug(*OUTPUTS, values=values)
    chip.run(30)
    assert outputs(chip) == ON
    return chip


def test_outputs_follow_a_masters_writes(boot):
    chip = boot(*OUTPUTS)
    assert outputs(chip) == OFF
    chip.ask("05 0000 FF00")
    chip.write(HEAT, 250, 500, 8)
    chip.run(15)
    assert outputs(chip) == ON
    chip.write(HEAT, 1200, 0)
    chip.write(FLAGS, 0xFFF7)
    chip.run(15)
    assert outputs(chip) == [1, 1, 1, 0]


def test_a_slow_frequency_keeps_its_fraction(boot):
    chip = boot("rate=frequency-out:22")
    chip.do("watch", 22)
    chip.write(RATE, 25)
    rises = [us for us, level in chip.run(2500)["changes"] if level]
    assert (rises[5] - rises[0]) / 5 == pytest.approx(400_000, abs=2500)


def test_a_frequency_can_pass_those_of_the_other_outputs_again_and_again(boot):
    duties = [f"heat=duty-out:{gpio},hz={gpio}" for gpio in (18, 19, 21)]
    chip = boot(*duties, "rate=frequency-out:22", values={"heat": 50})
    for hertz in [*range(17, 23)] * 2:
        chip.set(rate=hertz)
        assert outputs(chip) == [(18, 0.5), (19, 0.5), (21, 0.5), (hertz, 0.5)]


def test_ctrl_c_switches_the_outputs_off(running):
    running.do("ctrl_c", "loop")
    assert running.run(30)["ended"]
    assert outputs(running) == OFF


def test_a_failed_loop_switches_the_outputs_off(running):
    running.do("break_poll")
    assert running.run(100)["was_reset"]
    assert outputs(running) == OFF


def test_a_behaviour_that_exits_switches_the_outputs_off(plug):
    chip = plug(*OUTPUTS, "broken=count:25,scale=2", values={"relay": 1})
    chip.run(30)
    assert chip.output(18) == 1
    chip.pulses(25, 1, 1000)
    assert chip.run(30)["ended"]
    assert outputs(chip) == OFF


def test_the_outputs_are_off_until_a_second_after_the_last_failed_tick(running):
    running.control("set", values={"broken": 1})
    running.run(20)
    assert outputs(running) == OFF
    running.set(broken=0)
    running.run(900)
    assert outputs(running) == OFF
    running.run(120)
    assert outputs(running) == ON


def test_the_thyro_ps_relays_are_energised_at_rest_and_k1_drops_on_a_fault(boot):
    relays = {25: 5, 26: 6, 27: 7}  # table 8.2-2 has K1 to K3 in these bits
    wires = [f"leds_and_relays=level-out:{gpio},bit={bit}" for gpio, bit in relays.items()]
    chip = boot(*wires, device="thyro-p")
    assert [chip.output(gpio) for gpio in relays] == [1, 1, 1]
    chip.set(heatsink_c=100)
    assert [chip.output(gpio) for gpio in relays] == [0, 1, 1]


def test_a_5024gs_valves_close_by_the_wired_load_alone(boot):
    valves = ("status_word=level-out:18,bit=12", "status_word=level-out:19,bit=11")
    chip = boot("load=analog:34,range=0..100,volts=1..2", *valves, device="eilersen-5024g")
    chip.write(0, 0x0103, 3, 20, 0)  # the gross weight; and a fine limit of 2.0 kg
    chip.write(0, 0x0103, 4, 15, 0, 1 << 2)  # the coarse limit, and the start
    for millivolts, valves_open in ((1000, [1, 1]), (1016, [0, 1]), (1021, [0, 0])):
        chip.do("voltage", 34, millivolts)
        chip.run(300)  # in which the simulated feeder would have added 3 kg
        assert [chip.output(18), chip.output(19)] == valves_open
        assert chip.read_long(12) == millivolts - 1000
    assert "the wire load=" in chip.control("set", values={"coarse_rate": 1})["error"]
