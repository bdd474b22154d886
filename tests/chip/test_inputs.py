"""The MV210's inputs on the emulated RP2040's pins, read through Modbus."""

import pytest

from modtwin.boards.bundle import MAIN_SOURCE
from tests.support.emulated import WIFI, EmulatedTwin

MASK, MODES, DEBOUNCES, GATES, VALUES, RESETS = 51, 64, 96, 128, 160, 224
FAST, SLOW = list(range(1, 9)), list(range(9, 21))
FORWARD, BACKWARD = [1, 3, 2, 0], [2, 3, 1, 0]


@pytest.fixture(scope="module", params=["pico", "pico-w"])
def booted(request):
    """On the Pico W the radio is on, and has taken its state machine.

    It runs with overrides, and so stores nothing: a save would fall into these tests' milliseconds.
    """
    wifi = WIFI if request.param == "pico-w" else []
    main = MAIN_SOURCE.replace("    main()", '    main({"unit": 1})')
    files = {"/main.py": main}
    return EmulatedTwin("mv210-202", request.param, "--baud", 115200, *wifi, files=files).boot()


@pytest.fixture
def twin(booted):
    booted.chip.stop_playing()
    booted.run_past(booted.play(FAST + SLOW, 1, [0]), 15_000)
    booted.write(MODES, *[0] * 8)
    booted.write(DEBOUNCES, *[0] * 20)
    booted.write(RESETS, *[0] * 20)
    yield booted
    assert booted.result("info")["errors"] == 0


def values(twin):
    return twin.read_longs(VALUES, 20)


def test_each_input_has_its_own_pin(twin):
    for pattern in (0x55555, 0x33333, 0x0F0F0, 0xF00FF, 0x0FFFF):
        twin.run_past(twin.play(FAST + SLOW, 1, [pattern]))
        assert twin.read_long(MASK) == pattern


def test_every_input_counts_1_ms_pulses_at_400_hz(twin):
    twin.run_past(twin.play(FAST + SLOW, 500, [0xFFFFF, 0xFFFFF, 0, 0, 0] * 50))
    assert values(twin) == [50] * 20


def test_debounce_passes_40_hz_and_drops_chatter(twin):
    twin.write(DEBOUNCES, *[1] * 20)
    bouncing = [0xFFFFF, 0] * 4 + [0xFFFFF] * 13 + [0, 0xFFFFF] * 2 + [0] * 13
    twin.run_past(twin.play(FAST + SLOW, 1000, bouncing * 2))
    twin.run_past(twin.pulse(FAST + SLOW, 40, 3))
    twin.run_past(twin.pulse(FAST + SLOW, 50, 3))
    assert values(twin) == [5] * 20


def test_no_pulse_is_lost_in_a_400_ms_erase_or_a_garbage_collection(twin):
    """70,000 pulses also take a PWM slice past its 16 bits."""
    twin.write(MODES, *[1] * 8)
    end_us = twin.pulse(FAST, 100_000, 70_000)
    twin.pulse(SLOW, 400, 280)
    twin.chip.run(20_000)
    twin.chip.stall(400_000)
    twin.result("memory")
    seen = []
    while twin.chip.now_us < end_us:
        seen.append(values(twin)[:8])
    twin.run_past(end_us)
    assert values(twin) == [70_000] * 8 + [280] * 12
    for counts in zip(*seen, strict=True):  # never torn, and never a jump
        assert list(counts) == sorted(counts)
        assert 40_000 < counts[0] < counts[-1] <= 70_000


def test_eight_inputs_measure_100_khz_at_once(twin):
    twin.write(GATES, *[0, 1] * 4)
    twin.write(MODES, *[3] * 8)
    twin.pulse(FAST, 100_000, 30_000)
    twin.chip.run(250_000)
    measured = values(twin)
    assert measured[0:8:2] == pytest.approx([100_000] * 4, abs=500)
    assert measured[1:8:2] == pytest.approx([100_000] * 4, abs=50)


def test_eight_inputs_measure_periods(twin):
    twin.write(MODES, *[2] * 8)
    twin.run_past(max(twin.pulse([number], 1000 / (7 + 3 * number), 2) for number in FAST))
    assert values(twin)[:8] == [7 + 3 * number for number in FAST]


def test_three_encoders_run_at_100_khz_beside_two_counters(twin):
    twin.write(MODES, 1, 1, 4, 0, 0, 4, 4, 4)
    twin.pulse([1, 2], 100_000, 3000)
    twin.play([3, 4], 2.5, FORWARD * 3000)
    twin.play([5, 6], 2.5, BACKWARD * 3000)
    twin.run_past(twin.play([7, 8], 2.5, FORWARD * 1500 + BACKWARD * 1001 + FORWARD * 499))
    assert values(twin)[:8] == [3000] * 4 + [2**32 - 3000] * 2 + [998] * 2


def test_chatter_on_one_line_does_not_move_an_encoder(twin):
    twin.write(MODES + 2, 4, 4, 4, 4)
    twin.run_past(max(twin.play(pair, 10, FORWARD * 5) for pair in ([3, 4], [5, 6])))
    end_us = twin.pulse([3, 6], 100_000, 5000)
    while twin.chip.now_us < end_us + 20_000:
        assert values(twin)[2:6] == [5] * 4


def test_a_mode_changes_while_the_other_inputs_count_on(twin):
    twin.write(MODES, 1, 1, 0, 0, 1, 1, 1, 1)
    end_us = twin.pulse([1, 2, 5, 6, 7, 8], 50_000, 10_000)
    for mode, expected in ((4, 7), (1, 7), (4, 7), (0, 0)):
        twin.write(MODES + 2, mode, mode)
        twin.run_past(twin.play([3, 4], 5, FORWARD * 7), 15_000)
        assert values(twin)[2:4] == [expected] * 2
    twin.run_past(end_us)
    assert values(twin)[:8] == [10_000] * 2 + [0] * 2 + [10_000] * 4


def test_a_reset_also_forgets_the_pulses_just_before_it(twin):
    twin.write(MODES, 1)
    twin.pulse([1], 100_000, 100)
    twin.write(RESETS, 0)
    twin.chip.run(25_000)
    assert values(twin)[0] == 0


def test_the_selftest_passes_and_counts_nothing(twin):
    for gpio in twin.wiring["inputs"]:
        twin.chip.set_pin(gpio, None)
    with twin.chip.inputs_unwired():
        results = twin.result("selftest", max_us=3_000_000)
    assert [result for result in results if not result["passed"]] == []
    assert len({result["mode"] for result in results}) == 7
    assert values(twin) == [0] * 20


def test_no_input_is_driven_by_a_stop_a_soft_reset_or_the_watchdog(twin):
    """The chip fails the test at once if one is. An open input also stays high throughout."""
    chip = twin.chip
    changes = [chip.record_pin(gpio) for gpio in twin.wiring["inputs"]]
    assert "42" in chip.exec("print(6 * 7)")
    chip.usb.send(b"\x02\x04")
    twin.boot()
    chip.stall(5_100_000)
    assert chip.resets == 1
    twin.boot()
    assert changes == [[]] * 20
