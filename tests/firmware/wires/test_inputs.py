"""Wires from a pin to a value, on the ESP32's stand-ins. tests/chip has them on an RP2040."""

import struct

import pytest

from tests.support import needs_micropython
from tests.support.wired_device import ENERGY, FLAGS, GEAR, KNOB, LEVEL, SPEED, STROKES, VOLUME

pytestmark = needs_micropython


def test_a_level_is_debounced_and_can_be_one_bit(boot):
    chip = boot("door=level:18,debounce=50", "flags=level:19,bit=15", "flags=level:21,bit=1")
    chip.write(FLAGS, 0x0100)
    chip.pulses(18, 5, 60_000)
    for _ in range(10):
        chip.run(20)
        assert chip.get("door") == 0
    for gpio in (18, 19, 21):
        chip.contact(gpio, True)
    chip.run(80)
    assert (chip.get("door"), chip.read(FLAGS)) == (1, [0x8102])
    chip.contact(19, False)
    chip.run(20)
    assert chip.read(FLAGS) == [0x0102]


def test_an_s0_output_of_800_pulses_a_kwh_adds_to_a_meters_energy(boot):
    chip = boot("energy=count:18,scale=1/800,debounce=10")
    chip.write(ENERGY, *divmod(3_000_000_000, 65536))  # Wh, past the 7 digits of a board's floats
    bounce = [(0, 1000), (None, 1000)] * 2
    chip.do("wave", 18, 0, [*bounce, (0, 30_000), *bounce, (None, 30_000)], 10)
    chip.run(700)
    assert chip.read(ENERGY, 2) == list(divmod(3_000_000_012, 65536))  # 10 pulses of 1.25 Wh
    chip.pulses(18, 2, 60_000)
    chip.run(140)
    assert chip.read(ENERGY, 2) == list(divmod(3_000_000_015, 65536))


def test_a_count_is_exact_through_a_stall_and_rolls_over(boot):
    chip = boot("strokes=count:18", "strokes=count:19,active=high")
    chip.write(STROKES, 65_000)
    chip.pulses(18, 1000, 400)
    chip.do("wave", 19, 0, [(1, 200), (None, 200)], 7)
    chip.do("stall", 10_000, 400_000)
    chip.run(450)
    assert chip.read(STROKES) == [65_000 + 1007 - 65_536]


def test_pulses_that_are_each_too_small_for_a_float_still_add_up(boot):
    chip = boot("volume=count:18,scale=0.25")
    chip.write(VOLUME, *struct.unpack(">HH", struct.pack(">f", 2**24)))  # it steps by 2 from here
    chip.pulses(18, 16, 30_000)
    chip.run(500)
    assert struct.pack(">HH", *chip.read(VOLUME, 2)) == struct.pack(">f", 2**24 + 4)


def test_an_encoder_counts_both_ways_and_stops_at_the_maps_limits(boot):
    chip = boot("position=encoder:18+19,scale=2", "knob=encoder:21+22", "gear=encoder:25+26")
    chip.rotate(18, 19, 30)
    chip.rotate(18, 19, -100)
    chip.pulses(18, 50, 400)
    chip.rotate(21, 22, 25)
    chip.rotate(21, 22, -3)
    chip.rotate(25, 26, 5)
    assert (chip.get("position"), chip.read(KNOB), chip.read(GEAR)) == (-140, [7], [0x50])


def test_a_frequency_is_scaled_and_falls_to_0(boot):
    chip = boot("speed=frequency:18,gate=100,scale=6")
    chip.pulses(18, 1500, 200)
    chip.run(250)
    assert chip.read(SPEED) == [pytest.approx(30_000, abs=60)]
    chip.run(300)
    assert chip.read(SPEED) == [0]


def test_a_voltage_stays_in_its_range_and_outlasts_a_write_and_a_power_cycle(boot):
    chip = boot("level=analog:34,range=-20..80,volts=0.6..3")
    for millivolts, value in ((0, -20), (1200, 5), (1202, 5), (2999, 80), (3300, 80), (1800, 30)):
        chip.do("voltage", 34, millivolts)
        chip.run(20)
        assert chip.get("level") == value
    chip.write(LEVEL, 7)
    chip.run(120)
    assert chip.read(LEVEL) == [300]
    chip.control("do", action="power_cycle")
    chip.run(120)
    assert chip.read(LEVEL) == [300]


def test_a_test_is_told_why_it_cannot_change_a_wired_value(boot):
    chip = boot("level=analog:34,range=0..10", "relay=level-out:18")
    ramp = {"register": "level", "to": "5", "seconds": 1}
    for reply in (
        chip.control("set", values={"level": 1, "heat": 5}),
        chip.control("do", action="ramp", args=ramp),
    ):
        assert "the wire level=analog:34,range=0..10 drives it" in reply["error"]
    assert chip.get("heat") == 0
    assert "--unwire all" in chip.control("selftest")["error"]


def test_a_turbines_pulses_are_the_altosonic_vs_external_meter(boot):
    chip = boot("external_hz=frequency:18,gate=200", device="altosonic-v")
    chip.pulses(18, 1000, 1000)
    chip.run(500)
    assert chip.get("external_hz") == pytest.approx(1000, abs=5)
    chip.run(1000)
    # At the factory, a pulse is a litre. The processor's cycle of 35 ms rounds each gate's length.
    assert chip.get("external_process_total") == pytest.approx(1000, abs=35)


def test_a_level_closes_an_mv210s_input_that_has_no_pin(boot):
    chip = boot("di20=level:15", "counter19=count:5,debounce=2", device="mv210-202")
    chip.contact(15, True)
    chip.pulses(5, 3, 10_000)
    chip.run(60)
    assert (chip.read_long(51), chip.get("counter19"), chip.get("counter20")) == (1 << 19, 3, 1)
