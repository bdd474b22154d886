"""The closed forms, against following a wave step by step."""

from hypothesis import given
from hypothesis import strategies as st

from inputs import COUNT, ENCODER, FREQUENCY, PERIOD, PLAIN
from inputs.channel import Channel, Encoder
from inputs.simulated import SimulatedSignal

MILLION = 10**6


def channel(mode, debounce=False, gate_ms=1000):
    result = Channel(SimulatedSignal())
    result.configure(mode, debounce, gate_ms)
    return result


def sampled(period_ms, high_ms, count, hold_ms, total_ms):
    """Edges and level of a filter that looks at the wire in every millisecond."""
    edges = level = held = last = 0
    for now in range(total_ms):
        wire = int(now // period_ms < count and now % period_ms < high_ms)
        held, last = held + 1 if wire == last else 1, wire
        if held >= hold_ms:
            edges, level = edges + (wire > level), wire
    return edges, level


@given(
    st.sampled_from([4, 8, 10, 16, 20, 25, 40, 50]),
    st.data(),
    st.integers(0, 60),
    st.booleans(),
    st.lists(st.integers(0, 900), max_size=4),
)
def test_a_filtered_wave_counts_as_if_it_were_sampled(period_ms, data, count, debounce, steps_ms):
    high_ms = data.draw(st.integers(1, period_ms - 1))
    counter = channel(PLAIN, debounce)
    counter.signal.pulse(1000 * MILLION // period_ms, MILLION * high_ms // period_ms, count)
    for step_ms in steps_ms:
        counter.scan(1000 * step_ms)
    expected = sampled(period_ms, high_ms, count, 12 if debounce else 1, sum(steps_ms))
    assert (counter.value, counter.signal.level) == expected


@given(
    st.sampled_from([PLAIN, COUNT, PERIOD, FREQUENCY]),
    st.integers(MILLION // 10, 100_000 * MILLION) | st.integers(MILLION, 400 * MILLION),
    st.sampled_from([10, 100, 1000]),
    st.lists(st.integers(0, 5000), max_size=6),
)
def test_how_time_is_cut_up_makes_no_difference(mode, microhertz, gate_ms, steps_ms):
    values = []
    for steps in (steps_ms, [sum(steps_ms)]):
        meter = channel(mode, gate_ms=gate_ms)
        meter.signal.pulse(microhertz, MILLION // 2, None)
        for step_ms in steps:
            meter.scan(1000 * step_ms)
        values.append((meter.value, meter.signal.level))
    assert values[0] == values[1]


@given(
    st.lists(st.tuples(st.integers(-(10**6), 10**6), st.integers(1, 100_000))), st.integers(0, 3)
)
def test_an_encoder_adds_up_its_turns_from_any_position(turns, position):
    a, b = channel(ENCODER), channel(ENCODER)
    a.signal.pair_with(b.signal)
    a.signal.hold(position & 1)
    b.signal.hold(position >> 1)
    a.reset()
    b.reset()
    for cycles, hertz in turns:
        a.signal.turn(hertz * MILLION, cycles)
        for _ in range(3):
            a.scan(abs(cycles) * MILLION // hertz // 3 + 1)
            b.scan(abs(cycles) * MILLION // hertz // 3 + 1)
            Encoder(a, b).update()
    assert a.value == b.value == sum(cycles for cycles, _ in turns) % 2**32
