"""Ramps, sines and noise."""

import math
import statistics
import time

import pytest

from modtwin import ModtwinError
from tests.support import eventually

ROWS = [
    "level,input,0,uint16,r,10,m,,,100,0.1",
    "flow,input,1,float32,r,5",
    "other,input,3,float32,r,5",
    "count,input,5,uint64,r",
    "speed,holding,0,int16,rw",
    "label,holding,1,string2,rw",
    "door,discrete,0,bool,r",
]
YEAR = 365 * 86400


def course(twin, name, step, count):
    values = []
    for _ in range(count):
        twin.advance(step)
        values.append(twin.get(name))
    return values


def test_a_ramp_goes_from_where_it_is_and_stays_at_its_end(own):
    twin, wire = own(*ROWS)
    twin.do("ramp", register="level", to=20, seconds=4)
    assert course(twin, "level", 1, 6) == [12.5, 15, 17.5, 20, 20, 20]
    assert wire.read(0, function=4) == [200]


def test_a_repeated_ramp_is_a_sawtooth(own):
    twin, _ = own(*ROWS)
    twin.do("ramp", register="flow", start=1, to=-1, seconds=2, repeat=True)
    assert course(twin, "flow", 0.5, 6) == [0.5, 0, -0.5, 1, 0.5, 0]


def test_a_ramp_keeps_all_64_bits(own):
    twin, _ = own(*ROWS)
    twin.do("ramp", register="count", start=2**63, to=2**63 + 1000, seconds=1000)
    assert course(twin, "count", 1, 2) == [2**63 + 1, 2**63 + 2]


def test_a_sine_swings_around_the_value_and_stays_within_the_limits(own):
    twin, _ = own(*ROWS)
    twin.do("sine", register="flow", amplitude=2, period=12)
    expected = [5 + 2 * math.sin(math.radians(30 * second)) for second in range(1, 13)]
    assert course(twin, "flow", 1, 12) == pytest.approx(expected, abs=1e-6)
    twin.do("sine", register="level", mean=60, amplitude=70, period=4)
    assert course(twin, "level", 1, 4) == [100, 60, 0, 60]


def test_a_sine_on_a_bit_is_a_square_wave(own):
    twin, _ = own(*ROWS)
    twin.do("sine", register="door", mean=0.5, amplitude=1, period=4)
    twin.advance(0.5)
    assert course(twin, "door", 1, 4) == [1, 0, 0, 1]


def test_noise_is_even_over_its_amplitude_and_has_no_memory(own):
    twin, _ = own(*ROWS)
    twin.do("noise", register="flow", amplitude=3)
    values = course(twin, "flow", 0.1, 1000)
    assert 2 <= min(values) < 2.1
    assert 7.9 < max(values) <= 8
    assert statistics.mean(values) == pytest.approx(5, abs=0.2)
    assert statistics.stdev(values) == pytest.approx(3 / math.sqrt(3), rel=0.06)
    assert abs(statistics.correlation(values[1:], values[:-1])) < 0.12


def test_noise_depends_on_the_seed_the_register_and_the_time_alone(own):
    def noise(name="flow", seed=7, step=1, **options):
        twin, _ = own(*ROWS, **options)
        twin.do("noise", register=name, amplitude=1, seed=seed, interval=1)
        return course(twin, name, step, round(6 / step))

    assert noise() == noise(runtime="cpython") == noise(step=0.25)[3::4]
    assert len(set(noise(step=0.25))) == 7
    assert not set(noise()) & {*noise(seed=8), *noise("other")}


def test_noise_rides_on_a_ramp_and_outlasts_it(own):
    twin, _ = own(*ROWS)
    twin.do("noise", register="flow", amplitude=0.5)
    twin.do("ramp", register="flow", start=0, to=30, seconds=3)
    values = course(twin, "flow", 1, 5)
    assert values == pytest.approx([10, 20, 30, 30, 30], abs=0.5)
    assert len(set(values)) == 5
    twin.do("noise", register="flow", amplitude=0)
    assert twin.get("flow") == 30


def test_ten_years_pass_at_once(own):
    twin, _ = own(*ROWS)
    twin.do("sine", register="flow", amplitude=1, period=0.004)
    twin.do("noise", register="other", amplitude=1, interval=0.001)
    twin.do("ramp", register="count", to=20 * YEAR // 2, seconds=10 * YEAR)
    began = time.monotonic()
    twin.advance(10 * YEAR - 0.999)
    assert time.monotonic() - began < 5
    assert twin.get_all(["flow", "count"]) == {"flow": 6, "count": 10 * YEAR - 1}


def test_a_set_a_write_or_hold_ends_it_and_a_power_cycle_does_not(own):
    twin, wire = own(*ROWS)
    names = ["level", "speed", "flow", "other"]
    for name in names:
        twin.do("ramp", register=name, start=0, to=100, seconds=100)
    twin.advance(1)
    twin.set(level=50)
    wire.write(0, 60)
    twin.do("hold", register="flow")
    twin.do("power_cycle")
    twin.advance(1)
    twin.do("hold")
    twin.advance(1)
    assert list(twin.get_all(names).values()) == [50, 60, 1, 2]


def test_a_master_sees_it_move_on_the_real_clock(own):
    twin, wire = own(*ROWS, clock="real")
    twin.do("ramp", register="speed", to=500, seconds=0.2)
    eventually(lambda: wire.read(0) == [500])


def test_a_mistake_is_named_and_starts_nothing(own):
    twin, _ = own(*ROWS)
    for arguments, said in [
        ({"register": "levle"}, "did you mean level"),
        ({"register": "label"}, "label is text"),
        ({"to": 101}, "to must be a number from 0.0 to 100.0"),
        ({"start": "low"}, "start must be a number"),
        ({"seconds": 0}, "seconds must be a number from 0.001"),
    ]:
        with pytest.raises(ModtwinError, match=said):
            twin.do("ramp", **{"register": "level", "to": 20, "seconds": 1} | arguments)
    assert course(twin, "level", 1, 1) == [10]
