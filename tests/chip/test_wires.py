"""Each kind of wire on the emulated RP2040. The radio is on, and has taken its state machine."""

import pytest

from tests.support.emulated import SECOND, WIFI, EmulatedTwin
from tests.support.wired_device import (
    ENERGY,
    FLAGS,
    HEAT,
    LEVEL,
    POSITION,
    RATE,
    SPEED,
    STROKES,
    wire_flags,
    write_device,
)

RELAY, FLAG, DUTY, PULSES = OUTPUTS = 16, 17, 18, 21
OFF = [0, 1, 0, 0]
WIRES = (
    "door=level:GP6",
    "energy=count:GP7,scale=1/800,debounce=5",
    "strokes=count:GP8,active=high",
    "position=encoder:GP10+GP11",
    "speed=frequency:GP9,gate=100",
    "knob=count:GP12",  # these three take the last of the seven state machines
    "volume=count:GP13",
    "gear=count:GP14",
    "level=analog:GP27,range=-20..80,volts=0.6..3",
    f"relay=level-out:GP{RELAY}",
    f"flags=level-out:GP{FLAG},bit=3,active=low",
    f"heat=duty-out:GP{DUTY},hz=500",
    f"rate=frequency-out:GP{PULSES}",
)
FORWARD, BACKWARD = [2, 0, 1, 3], [1, 0, 2, 3]  # from rest, at which both lines are high


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    device = write_device(tmp_path_factory.mktemp("rig"))
    flags = ("--baud", 115200, *WIFI, *wire_flags(*WIRES))
    twin = EmulatedTwin(device, "pico-w", *flags, outputs=OUTPUTS)
    twin.chip.set_pin(FLAG, 1)  # the resistor that an active-low output needs
    twin.since_power_up = [twin.chip.record_pin(gpio) for gpio in OUTPUTS]
    return twin.boot()


def levels(twin):
    return [twin.chip.pin(gpio) for gpio in OUTPUTS]


def measure(twin, gpio, us):
    """Return the frequency on a pin, and the share of the time for which it is high."""
    twin.chip.run(25_000)
    changes = twin.chip.record_pin(gpio)
    twin.chip.run(us)
    rises = [at for at, (_, level) in enumerate(changes) if level]
    period_us = (changes[rises[-1]][0] - changes[rises[0]][0]) / (len(rises) - 1)
    return SECOND / period_us, (changes[rises[0] + 1][0] - changes[rises[0]][0]) / period_us


def switch_all_on(twin):
    twin.set(relay=1, flags=8, heat=99.9, rate=20)
    twin.chip.until(lambda: levels(twin) == [1, 0, 1, 1], 100_000)


def stay_off(twin, us):
    changes = [twin.chip.record_pin(gpio) for gpio in OUTPUTS]
    twin.chip.run(us)
    return levels(twin) == OFF and changes == [[]] * 4


def test_no_output_has_moved_since_power_up(twin):
    assert (levels(twin), twin.since_power_up) == (OFF, [[]] * 4)


def test_a_level(twin):
    for level, closed in ((0, 1), (None, 0)):
        twin.chip.set_pin(6, level)
        twin.chip.run(25_000)
        assert twin.ask("02 0000 0001") == bytes([2, 1, closed])
    assert "the wire door=level:GP6 drives it" in twin.request("set", values={"door": 1})["error"]


def test_counts_and_an_encoder_are_exact_through_a_400_ms_erase(twin):
    chip = twin.chip
    twin.write(ENERGY, *divmod(3_000_000_000, 65536))
    bouncing = [0, 1] * 2 + [0] * 8 + [1, 0] * 2 + [1] * 8
    end_us = chip.play([7], 1000, bouncing * 20)
    chip.play([8], 5, [1, 0] * 5000, chip.now_us + 50_000)
    chip.play([10, 11], 25, FORWARD * 300 + BACKWARD * 1000)
    chip.play([12, 13, 14], 1000, [0, 7] * 3 + [4, 7] * 2 + [5, 7])
    chip.run(20_000)
    chip.stall(400_000)
    twin.run_past(end_us)
    assert twin.read(ENERGY, 2) == list(divmod(3_000_000_025, 65536))  # 20 pulses of 1.25 Wh
    assert (twin.read(STROKES), twin.read(POSITION)) == ([5000], [65536 - 700])
    assert [twin.get(name) for name in ("knob", "volume", "gear")] == [5, 6, 3]


def test_a_frequency(twin):
    end_us = twin.chip.play([9], 50, [0, 1] * 2500)
    twin.run_past(end_us, -10_000)
    assert twin.read(SPEED) == [pytest.approx(10_000, abs=20)]


def test_a_voltage(twin):
    for volts, value in ((0.1, -20), (1.2, 5), (2.4, 55), (3.3, 80)):
        twin.chip.set_voltage(27, volts)
        twin.chip.run(25_000)
        assert (twin.read(LEVEL)[0] + 200) % 65536 == pytest.approx(10 * value + 200, abs=1)


def test_a_coil_and_a_bit(twin):
    twin.ask("05 0000 FF00")
    twin.write(FLAGS, 0xFFF7)
    twin.chip.run(20_000)
    assert levels(twin) == [1, 1, 0, 0]
    twin.ask("05 0000 0000")
    twin.write(FLAGS, 0x0008)
    twin.chip.run(20_000)
    assert levels(twin) == [0, 0, 0, 0]


def test_a_duty_cycle(twin):
    for tenths in (250, 900):
        twin.write(HEAT, tenths)
        assert measure(twin, DUTY, 10_000) == pytest.approx((500, tenths / 1000), rel=0.002)
    for tenths, level in ((1000, 1), (0, 0)):
        twin.write(HEAT, tenths)
        twin.chip.run(20_000)
        changes = twin.chip.record_pin(DUTY)
        twin.chip.run(5000)
        assert (twin.chip.pin(DUTY), changes) == (level, [])


def test_a_frequency_out(twin):
    for hertz in (5000, 120):
        twin.write(RATE, 10 * hertz)
        assert measure(twin, PULSES, 30_000) == pytest.approx((hertz, 0.5), rel=0.002)
    twin.write(RATE, 95)  # too slow for the hardware
    assert measure(twin, PULSES, 350_000)[0] == pytest.approx(9.5, rel=0.07)
    assert twin.result("info")["errors"] == 0


def test_the_watchdog_switches_the_outputs_off(twin):
    switch_all_on(twin)
    twin.chip.stall(5_100_000)
    assert (twin.chip.resets, levels(twin)) == (1, OFF)
    changes = [twin.chip.record_pin(gpio) for gpio in OUTPUTS]
    twin.boot()
    assert changes == [[]] * 4


def test_a_failing_tick_switches_the_outputs_off(twin):
    switch_all_on(twin)
    twin.request("set", values={"broken": 3})
    twin.chip.run(15_000)
    assert stay_off(twin, 60_000)
    twin.chip.stall(SECOND)


def test_ctrl_c_switches_the_outputs_off_before_the_save(twin):
    switch_all_on(twin)
    twin.chip.usb.send(b"\x03")
    twin.chip.run(15_000)
    assert stay_off(twin, 60_000)
    assert "42" in twin.chip.exec("print(6 * 7)")
    assert b"Traceback" not in twin.chip.usb.received
    assert levels(twin) == OFF


def test_a_wire_counts_on_a_pwm_slice_beside_an_mv210s_sampler():
    flags = wire_flags("counter21=count:GP1", "counter22=level-out:GP0")
    twin = EmulatedTwin("mv210-212", "pico", "--baud", 115200, *flags).boot()
    end_us = twin.chip.play([1], 50, [0, 1] * 3000)
    twin.pulse([1], 400, 100)
    twin.chip.stall(400_000)
    twin.set(counter22=1)
    twin.run_past(end_us)
    assert (twin.get("counter21"), twin.get("counter1"), twin.chip.pin(0)) == (3000, 100, 1)
