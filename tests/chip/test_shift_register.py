"""An MV210-212 with DI9 to DI32 behind three modelled 74HC165s, on the emulated RP2040."""

import pytest

from modtwin.boards.bundle import MAIN_SOURCE
from tests.support import ROOT
from tests.support.emulated import WIFI, EmulatedTwin

MASK, DEBOUNCES, VALUES, RESETS = 51, 96, 160, 224
EVERY, ALL = list(range(1, 33)), 0xFFFF_FFFF


@pytest.fixture(scope="module", params=["w5500-evb-pico-32", "with Wi-Fi"])
def booted(request, tmp_path_factory):
    """It runs with overrides, and so stores nothing."""
    board, flags = request.param, []
    if board == "with Wi-Fi":
        board, flags = tmp_path_factory.mktemp("board") / "pico-w-32.toml", WIFI
        text = (ROOT / "boards/pico-32.toml").read_text()
        board.write_text('network = "wifi"\n' + text.replace("led = 25", "led = 1"))
    files = {"/main.py": MAIN_SOURCE.replace("    main()", '    main({"unit": 1})')}
    return EmulatedTwin("mv210-212", board, "--baud", 115200, *flags, files=files).boot()


@pytest.fixture
def twin(booted):
    booted.run_past(booted.play(EVERY, 1, [0]), 15_000)
    booted.write(RESETS, *[0] * 32)
    yield booted
    assert booted.result("info")["errors"] == 0


def values(twin):
    return twin.read_longs(VALUES, 32)


def test_each_input_has_its_own_bit(twin):
    for pattern in (0xAAAA_AAAA, 0xCCCC_CCCC, 0xF0F0_F0F0, 0xFF00_FF00, 0xFFFF_0000, 1):
        twin.run_past(twin.play(EVERY, 1, [pattern]))
        assert twin.read_long(MASK) == pattern


def test_each_input_counts_its_own_number_of_1_ms_pulses_through_a_stall(twin):
    """DI1 gets 31 pulses at 400 Hz, DI2 32, and so on. The core stands still for most of them."""
    patterns = []
    for pulse in range(62):
        closed = ALL << max(0, pulse - 30) & ALL
        patterns += [closed, closed, 0, 0, 0]
    end_us = twin.play(EVERY, 500, patterns)
    twin.chip.run(10_000)
    twin.chip.stall(400_000)
    twin.run_past(end_us, 60_000)
    assert values(twin) == list(range(31, 63))
    assert twin.result("info")["input_gaps"] == 0


def test_debounce_passes_40_hz_and_drops_chatter(twin):
    twin.write(DEBOUNCES, *[1] * 32)
    twin.run_past(twin.play(EVERY, 1000, [ALL, 0] * 4 + [ALL] * 13 + [0, ALL] * 2 + [0] * 13))
    twin.run_past(twin.pulse(EVERY, 40, 2))
    twin.run_past(twin.pulse(EVERY, 50, 2))
    assert values(twin) == [3] * 32
    twin.write(DEBOUNCES, *[0] * 32)


def test_a_pause_that_outlasts_the_ring_is_counted(twin):
    twin.chip.stall(660_000)
    twin.chip.run(60_000)
    assert twin.result("info")["input_gaps"] == 1
