"""Section 5.6 of the manual, as a master sees it."""

import pytest

from tests.support import eventually

MASK, MODE, DEBOUNCE, GATE, RESET = 51, 63, 95, 127, 223  # plus the input's number


@pytest.fixture
def twin(start):
    return start("mv210-212")


@pytest.fixture
def wire(twin, connect):
    return connect(twin)


def value(wire, number):
    return wire.read_long(158 + 2 * number)


def test_each_input_has_its_bit_and_counts_its_closing_edge(twin, wire):
    for number in range(1, 33):
        twin.set({f"di{number}": 1})
        assert (wire.read_long(MASK), value(wire, number)) == (1 << number - 1, 1)
        twin.set({f"di{number}": 0})
        assert (wire.read_long(MASK), value(wire, number)) == (0, 1)


@pytest.mark.parametrize(
    ("mode", "debounce", "wave", "counted"),
    [
        (0, 0, {"hz": 400}, 100),
        (0, 0, {"hz": 400, "duty": 0.4}, 100),  # 1 ms
        (0, 0, {"hz": 400, "duty": 0.3}, 0),
        (0, 0, {"hz": 100_000}, 0),
        (0, 1, {"hz": 40}, 100),
        (0, 1, {"hz": 50}, 0),
        (0, 1, {"hz": 10, "duty": 0.12}, 100),
        (0, 1, {"hz": 10, "duty": 0.11}, 0),
        (1, 0, {"hz": 100_000}, 100),
        (1, 0, {"hz": 100_000, "duty": 0.4}, 0),  # 4 µs
        (1, 1, {"hz": 100_000}, 100),
    ],
)
def test_a_pulse_counts_if_it_is_long_enough(twin, wire, mode, debounce, wave, counted):
    wire.write(MODE + 1, mode)
    wire.write(DEBOUNCE + 1, debounce)
    twin.do("pulse", input=1, count=100, **wave)
    twin.advance(11)
    assert value(wire, 1) == counted


def test_a_bouncing_contact_counts_once_it_has_held_for_12_ms(twin, wire):
    wire.write(DEBOUNCE + 9, 1)
    for level in (1, 0, 1, 0, 1):
        twin.set(di9=level)
        twin.advance(0.011)
        assert (wire.read_long(MASK), value(wire, 9)) == (0, 0)
    twin.advance(0.0005)
    twin.advance(0.0005)
    assert (wire.read_long(MASK), value(wire, 9)) == (256, 1)


@pytest.mark.parametrize("levels", [[1], [1, 0]])
def test_pulses_are_all_counted_whatever_the_input_did_before(twin, wire, levels):
    for level in levels:
        twin.set(di9=level)
    twin.do("pulse", input=9, hz=400, count=100)
    twin.advance(1)
    assert (value(wire, 9), twin.get("di9")) == (101, 0)


def test_a_counter_wraps_to_0_and_stops_with_its_signal(twin, wire):
    twin.set(counter32=2**32 - 3)
    twin.do("pulse", input=32, hz=10)
    twin.advance(0.5)
    twin.do("stop", input=32)
    twin.advance(5)
    assert value(wire, 32) == 2


def test_writing_0_resets_a_value_and_the_register_reads_1_again(twin, wire):
    twin.set(counter18=5, counter19=6, counter20=7)
    wire.write(RESET + 18, 1, 0, 1)
    assert [value(wire, number) for number in (18, 19, 20)] == [5, 0, 7]
    assert wire.read(RESET + 18, 3) == [1, 1, 1]


def test_a_day_of_100_khz_on_eight_inputs_counts_exactly(twin, wire):
    wire.write(MODE + 1, *[1] * 8)
    for number in range(1, 9):
        twin.do("pulse", input=number, hz=100_000)
    twin.advance(86_400)
    assert [value(wire, number) for number in range(1, 9)] == [8_640_000_000 % 2**32] * 8


def test_mode_2_gives_the_last_full_period_once_it_has_seen_two_edges(twin, wire):
    wire.write(MODE + 2, 2)
    twin.do("pulse", input=2, hz=0.4)
    twin.advance(2.4)
    assert value(wire, 2) == 0
    twin.advance(0.2)
    assert value(wire, 2) == 2500
    twin.do("pulse", input=2, hz=30, count=1000)
    twin.advance(3600)
    assert value(wire, 2) == 33


@pytest.mark.parametrize(("gate", "seconds"), [(0, 0.01), (1, 0.1), (2, 1), (3, 10)])
def test_mode_3_gives_the_edges_of_the_last_full_gate_in_hertz(twin, wire, gate, seconds):
    wire.write(GATE + 8, gate)
    wire.write(MODE + 8, 3)
    twin.do("pulse", input=8, hz=12_300)
    twin.advance(0.9 * seconds)
    assert value(wire, 8) == 0
    twin.advance(0.1 * seconds)
    assert value(wire, 8) == 12_300
    twin.advance(86_400)
    assert value(wire, 8) == 12_300
    twin.do("stop", input=8)
    twin.advance(seconds)
    assert value(wire, 8) == 0


def test_a_10_ms_gate_measures_in_steps_of_100_hz(twin, wire):
    twin.set(gate1=0, mode1=3)
    twin.do("pulse", input=1, hz=250)
    seen = set()
    for _ in range(4):
        twin.advance(0.01)
        seen.add(value(wire, 1))
    assert seen == {200, 300}


@pytest.mark.parametrize("written", range(3, 9))
def test_mode_4_on_either_input_makes_the_pair_an_encoder(twin, wire, written):
    a = written - 1 + written % 2
    wire.write(MODE + written, 4)
    twin.do("turn", input=a, hz=100_000, count=100_000)
    twin.advance(1)
    assert value(wire, a) == value(wire, a + 1) == 100_000
    twin.do("turn", input=a, hz=1000, count=-100_001)
    twin.advance(101)
    assert value(wire, a) == value(wire, a + 1) == 4_294_967_295
    wire.write(RESET + written, 0)
    assert value(wire, a) == value(wire, a + 1) == 0


def test_an_encoder_counts_up_when_a_leads_and_not_on_chatter(twin, wire):
    wire.write(MODE + 3, 4)
    for name, level in (("di3", 1), ("di4", 1), ("di3", 0)):
        twin.set({name: level})
        assert value(wire, 3) == 0
    twin.set(di4=0)
    for number in (3, 4):
        twin.do("pulse", input=number, hz=1000, count=500)
        for _ in range(3):
            twin.advance(0.2003)
            assert value(wire, 3) == 1


@pytest.mark.parametrize("mode", range(5))
def test_the_mask_works_in_every_mode(twin, wire, mode):
    wire.write(MODE + 3, mode)
    twin.do("pulse", input=3, hz=1)
    twin.advance(0.25)
    assert wire.read_long(MASK) == 4
    twin.advance(0.5)
    assert wire.read_long(MASK) == 0


def test_a_change_of_mode_starts_from_0_and_the_same_mode_does_not(twin, wire):
    twin.set(counter1=9)
    wire.write(MODE + 1, 0)
    assert value(wire, 1) == 9
    wire.write(MODE + 1, 1)
    assert value(wire, 1) == 0


def test_a_restart_keeps_plain_counters_and_clears_additional_modes(twin):
    twin.set(mode1=1, counter1=5, counter2=6)
    assert twin.get("counter1") == 5
    twin.do("power_cycle")
    assert twin.get_all(["mode1", "counter1", "counter2"]) == {
        "mode1": 1,
        "counter1": 0,
        "counter2": 6,
    }


def test_signals_run_on_the_real_clock(start, connect):
    twin = start("mv210-204", clock="real")
    wire = connect(twin)
    twin.do("pulse", input=1, hz=400, count=40)
    eventually(lambda: value(wire, 1) == 40)
