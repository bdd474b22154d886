"""API 2540, the densitometers, and the external meter."""

from math import exp

import pytest

FLUIDS = (  # K0, K1, K2, and a density in its range
    (613.9723, 0, 0, 870),
    (346.4228, 0.4388, 0, 730),
    (2680.3206, 0, -0.00336312, 775),
    (594.5418, 0, 0, 800),
    (186.9696, 0.4862, 0, 900),
    (400, 0.25, 0.0001, 1100),  # free fill
)


def ctl(fluid, t):
    k0, k1, k2, density = fluid
    alpha = k0 / density**2 + k1 / density + k2
    return exp(-alpha * (t - 15) * (1 + 0.8 * alpha * (t - 15)))


def cpl(fluid, t, p):
    f = exp(-1.62080 + 0.00021592 * t + (870960 + 4209.2 * t) / fluid[3] ** 2)
    return 1 / (1 - f * 1e-4 * p)


def test_the_published_value_for_gasoline(host):
    host.change(2201, 2069, {7504: 1, 7506: 721.4})
    host.set(temperature=22)
    assert host[7069] == pytest.approx(0.9911, abs=5e-5)


@pytest.mark.parametrize("source", [0, 1, 2], ids=["manual", "densitometer", "input"])
def test_every_fluid_is_corrected_from_every_source_of_density(host, source):
    host.set(flow=1000, temperature=40, pressure=20, prover_temperature=35, prover_pressure=9)
    host.set(densitometer_temperature=30, densitometer_pressure=5, flag_hold=1)
    host.change(2201, 2069, {7503: source, 7511: 400, 7512: 0.25, 7513: 0.0001, 7514: 20})
    for kind, fluid in enumerate(FLUIDS):
        density = fluid[3]
        standard = density * ctl(fluid, 20)  # section 8.8: it is at the standard temperature
        host.change(2201, 2069, {7504: kind} | ({} if source else {7505 + kind: standard}))
        if source == 1:
            host.set(density=density * ctl(fluid, 30) * cpl(fluid, 30, 5))
        elif source == 2:
            host.set(standard_density=standard)
        host.advance(0.07)
        places = ((40, 20), (20, 0), (30, 5), (35, 9))
        factors = [f for t, p in places for f in (ctl(fluid, t), cpl(fluid, t, p))]
        to_15 = factors[0] * factors[1]
        assert host.read(7069, 7076) == pytest.approx(factors, rel=1e-5)
        assert host[7007, 7008] == pytest.approx(
            [1000 * to_15 / factors[2], density * to_15], rel=2e-5
        )
        assert host[7005, 7032] == pytest.approx([density * to_15, standard], rel=2e-5)
        assert host[1015, 1016] == [1, 0]


def test_a_density_outside_the_fluids_range_sets_the_api_alarm(host):
    host.change(2201, 2069, {7503: 1, 7504: 3})
    assert host[1016] == 1  # 842.75 is too dense for jet fuel
    host.set(density=838)
    host.advance(4)
    assert host[1016] == 0


def test_an_entered_density_is_shown_as_it_is_and_sets_no_api_alarm(host):
    host.change(2201, 2069, {7505: 1075, 7514: 30})
    assert host[7032, 1016] == [1075, 0]


def test_the_other_correction_types_give_mass_alone_or_nothing(host):
    host.set(flow=1000, density=900, temperature=40)
    host.change(2201, 2069, {7502: 2})
    assert host[7001, 7007, 7008, 1015] == [1000, 0, 900, 0]
    host.change(2201, 2069, {7502: 0})
    assert host[7001, 7007, 7008, 1015] == [1000, 0, 0, 0]


def test_each_densitometer_uses_its_own_constants_once_they_are_saved(host):
    period, t, p = 1390, 45, 10 + 1.01325
    host.set(densitometer_period=period, densitometer_temperature=t, densitometer_pressure=10)

    def solartron(k0, k1, k2, k18, k19, k20a, k20b, k21a, k21b):
        density = (k0 + k1 * period + k2 * period**2) * (1 + k18 * (t - 20)) + k19 * (t - 20)
        k20, k21 = k20a + k20b * (p - 1), k21a + k21b * (p - 1)
        return density * (1 + k20 * (p - 1)) + k21 * (p - 1)

    def sarasota(k, t0, d0, nt, np, t_cal, p_cal):
        empty = t0 + nt * (t - t_cal) + np * (p - p_cal)
        x = (period - empty) / empty
        return d0 * x * (2 + k * x)

    rest = (-0.25, 0.00125, -2e-4, 0.1, 1e-4, -2e-5, 0.2, -0.01)
    for number, name, enable, first, formula, constants in (
        (1, "solartron1", 2231, 7532, solartron, (-1150, *rest)),
        (2, "solartron2", 2234, 7542, solartron, (-1250, *rest)),
        (3, "sarasota1", 2237, 7552, sarasota, (1.1, 990, 880, 0.1, -0.2, 20, 2)),
        (4, "sarasota2", 2240, 7560, sarasota, (0.9, 980, 910, -0.1, 0.3, 18, 3)),
    ):
        host.set(densitometer=name)
        before = host[7067]
        host[enable] = 1
        for at, value in enumerate(constants):
            host[first + at] = value
        assert host[7067, enable + 1, 3019] == [before, 1, number]
        host[enable + 2] = 1
        assert host[7067] == pytest.approx(formula(*constants), rel=1e-5)
        assert host.read(enable, enable + 2) == [0, 0, 0]
    host.set(densitometer_fault=1)
    assert host[1059] == 1


def test_the_external_meter_is_totalled_and_proved(host):
    host.change(2221, 2071, {7522: 2})
    host.set(flow=360, external_hz=202)  # 100 L/s, and 101 by the external meter
    host[2072] = 1
    host.advance(70)
    assert host.read(5021, 5023) == pytest.approx([7070, 7070, 7070 * 0.84275], abs=1)
    assert host.read(6015, 6017) == pytest.approx([7070, 7070, 7070 * 0.84275])
    assert (
        host.read(7099, 7102)
        == host.read(7150, 7153)
        == pytest.approx([363.6, 2, 2.02, 1], rel=1e-4)
    )
    host.set(prover_temperature=50)
    host[2072] = 1
    assert host[5021, 5001, 2072] == [0, 7000, 0]
    host.advance(70)
    shrinkage = ctl((613.9723, 0, 0, 842.75), 50)
    assert host[6016, 7101] == pytest.approx([7070 * shrinkage, 2.02 * shrinkage], rel=1e-5)


def test_the_found_k_factor_follows_the_external_meters_total(host_of):
    host = host_of(flow=360, external_hz=100)
    host.advance(70)
    host.set(external_hz=0)
    host.advance(70)
    assert host.read(7100, 7102) == host.read(7151, 7153) == pytest.approx([1, 0.5, -50])
    host.set(flow=0, external_hz=200)
    host.advance(70)
    assert host[5001, 5021, 7101, 7102] == pytest.approx([14_000, 21_000, 1.5, 50])


@pytest.mark.parametrize("source", [0, 1, 2], ids=["manual", "densitometer", "input"])
def test_the_densitometer_reads_the_fluid_of_the_process_until_it_is_set(host_of, source):
    host = host_of(temperature=60, pressure=10, density_type=source)
    crude = (613.9723, 0, 0, 842.75)
    density = 842.75 * ctl(crude, 60) * cpl(crude, 60, 10)
    assert host[7005, 7067, 7032] == pytest.approx([density, density, 842.75], rel=2e-5)
    host.set(density=800)
    assert host[7067] == 800


def test_the_densitometer_follows_an_entered_density_at_its_own_temperature(host_of):
    host = host_of(fluid_type=1, gasoline_density=721.4, densitometer_temperature=22)
    assert host[7067] == pytest.approx(721.4 * 0.9911, abs=0.04)  # ASTM table 54B


def test_many_short_intervals_move_the_mean_of_a_long_batch(host_of):
    host = host_of(flow=1000, temperature=20)
    host.advance(86_400)
    for second in range(500):
        host.set(flow=1000 + second % 2 / 1000, temperature=21)
        host.advance(1)
    crude, share = (613.9723, 0, 0, 842.75), 500 / 86_900
    mean = ctl(crude, 20) * (1 - share) + ctl(crude, 21) * share
    assert host[7087] == pytest.approx(mean, abs=2e-7)  # the 500 s move it by 5e-6
    assert host[7078] == pytest.approx(20 + share, abs=4e-6)
