"""Flow in its four forms, and the totals."""

import struct
import time
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from devices.altosonic_v.totals import double_of
from modtwin import ModtwinError

CRUDE = 0.84275  # kg/L, the middle of its range


def test_the_four_forms_of_each_flow_agree(host):
    host.set(temperature=40, pressure=12.5, sound_velocity=1234.5, body_temperature=-3.21)
    for flow in (0, 1234.5, -2500, 4999):
        host.set(flow=flow)
        assert host[7001] == host[6002] == flow
        for points in (
            (3001, 5002, 7001, 6002),
            (3007, 5005, 7007, 6005),
            (3008, 5007, 7008, 6007),
        ):
            integer, long, single, double = host[points]
            assert integer == long == pytest.approx(double / 5000 * 32768, abs=1)
            assert single == pytest.approx(double, rel=1e-6)
        assert host[1009] == (flow < 0)
    assert host[3002, 5003, 7002, 6003] == [12345, 12345, 1234.5, 1234.5]
    assert host[3003, 3004, 3006] == [4000, 1250, -321]
    assert host[3005] == round(host[7005] * 20)
    for flow, limit in ((9000, 32767), (-9000, -32768)):
        host.set(flow=flow)
        assert host[3001, 5002] == [limit, limit]
    host.set(flow=500, max_flow=800)
    assert host[3001, 7068] == [16384, 800]


def test_the_totals_count_forward_and_down_in_reverse_and_only_some_can_be_reset(host):
    host.set(flow=3600)  # 1000 L/s
    host.advance(70)
    host.set(flow=-1800)
    host.advance(35)
    litres = [52_500, 70_000, -17_500]
    mass = [CRUDE * amount for amount in litres]
    for start in (5000, 6000):
        assert host[start + 1, start + 9, start + 10] == litres
        assert host[start + 4, start + 11, start + 12] == litres
        assert host[start + 6, start + 13, start + 14] == pytest.approx(mass, abs=1)
    assert host[5024] == 105
    host[2067] = 1
    assert host[5001, 5004, 5006, 5024, 2067] == [0] * 5
    assert host.read(5009, 5014) == host.read(6009, 6014) == [0] * 6
    assert host[1008, 1024, 1030] == [1, 1, 1]
    lifetime = 2 * litres + mass
    assert host.read(5025, 5033) == [int(amount / 100) for amount in lifetime]
    assert host.read(6018, 6026) == pytest.approx([amount / 1000 for amount in lifetime])


@pytest.mark.parametrize(
    ("sign", "way", "points", "flags"),
    [
        (1, "forward", (5009, 5011, 5013), {1025, 1027, 1031}),
        (-1, "reverse", (5010, 5012, 5014), {1026, 1028, 1032}),
        (1, "total", (5001, 5004, 5006), {1007, 1023, 1029}),
    ],
)
def test_a_total_rolls_over_at_a_billion_and_sets_its_flag(host_of, sign, way, points, flags):
    host = host_of(flag_hold=0, flow=sign * 3600)
    host.set({f"{kind}_{way}": sign * (10**9 - 1000) for kind in ("process", "standard", "mass")})
    before = host.flags()
    host.advance(0.7)
    assert (host[points[0]], host.flags()) == (sign * (10**9 - 300), before)
    host.advance(6.3)
    assert host[points] == [sign * 6000, sign * 6000, sign * int(7000 * CRUDE - 1000)]
    assert host.flags() - before == flags
    host[2067] = 1
    assert not host.flags() & flags


def test_a_freeze_holds_totals_and_averages_for_30_s_and_loses_nothing(host_of):
    host = host_of(flow=3600)
    host.advance(7)
    host[2075] = 1
    host.set(temperature=30)
    host.advance(29.9)
    assert host[2075, 5001, 6001, 7078, 7129, 7003] == [1, 7000, 7000, 15, 15, 30]
    host.advance(5.1)
    assert host[2075, 5001, 6001] == [0, 42_000, 42_000]
    assert host[7078, 7129] == pytest.approx([27.5, 27.5])


def test_a_day_takes_seconds_and_counts_every_litre(host_of):
    host = host_of(flow=1000, process_total=900_000_000)
    began = time.monotonic()
    host.advance(86_400.02)  # a whole number of cycles
    assert time.monotonic() - began < 10
    assert host[5001, 5024] == [924_000_005, 86_400]
    assert host[6001] == pytest.approx(924_000_005 + 5 / 9, abs=1e-6)


def test_small_steps_count_the_same_as_one(host_of):
    host = host_of(flow=3600)
    for _ in range(70):
        host.advance(0.01)
    assert host[6001] == 700


@given(st.integers(-(10**22), 10**22), st.sampled_from([3_600_000_000, 3_600_000_000_000]))
@example(0, 1)
@example(2**60 - 1, 2**20)
@example(33 * 2**26 + 1, 2**29)  # the double of section 6.3
def test_a_double_made_of_integers_is_the_quotient_to_its_last_bit(amount, unit):
    exact = Fraction(amount, unit)
    found = struct.unpack(">d", double_of(amount, unit))[0]
    assert abs(Fraction(found) - exact) <= abs(exact) / 2**52
    if Fraction(float(exact)) == exact:
        assert double_of(amount, unit) == struct.pack(">d", float(exact))


def test_a_total_that_is_preset_in_a_freeze_shows_in_both_forms(host_of):
    host = host_of(flow=3600)
    host.advance(7)
    host[2075] = 1
    host.set(process_total=5000)
    assert host[5001, 6001] == [5000, 5000]
    with pytest.raises(ModtwinError, match="999999999"):
        host.set(process_total=10**9)


@pytest.mark.parametrize(("after", "flag"), [(0.7, 1), (7, 0)])
def test_the_last_of_many_rollovers_in_one_advance_is_flagged_on_time(host_of, after, flag):
    host = host_of(flow=180_000)  # a billion litres in 20 000 s
    host.advance(7 * 20_000 + after)
    assert host[5001, 1007] == [round(after * 50_000), flag]


@pytest.mark.parametrize(
    "values",
    [
        {"density_type": 1, "density": -800},
        {"density_type": 2, "standard_density": -800},
        {"correction_type": 2, "density": -800},
    ],
)
def test_a_negative_density_counts_no_mass_in_reverse(host_of, values):
    host = host_of(flow=1200, **values)
    host.advance(60)
    assert host[5014] == 0


def test_a_total_is_not_flagged_early_because_another_rolls_over(host_of):
    host = host_of(flow=180_000, standard_total=50_000)  # which is 1 s ahead of the process total
    host.advance(7 * 20_000 + 2.8)
    assert host[1007, 1023] == [1, 0]  # they are held for 3.15 s
