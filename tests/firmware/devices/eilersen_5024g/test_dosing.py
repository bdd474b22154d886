"""Dosing, afterflow, registration and totals. The feeder gives 10 kg/s coarse, 1 kg/s fine."""

import subprocess
import sys
import time

import pytest

from tests.firmware.devices.eilersen_5024g import terminal as bits
from tests.support import ROOT, needs_micropython


def test_coarse_ends_at_its_limit_and_fine_at_its_own(twin, terminal):
    terminal.dose(fine=250, coarse=200)
    for seconds, status, net in [
        (0, bits.FINE | bits.COARSE, 0),
        (1.99, bits.FINE | bits.COARSE, 199),
        (0.01, bits.FINE, 200),
        (4.9, bits.FINE, 249),
        (0.1, 0, 250),
        (bits.YEAR, 0, 250),
    ]:
        twin.advance(seconds)
        assert (terminal.status(), terminal.net()) == (status, net)
    assert twin.get("load") == pytest.approx(25)
    assert terminal.command(bits.START) == bits.START_NOT_POSSIBLE


def test_start_does_not_tare_and_coarse_follows_the_net_weight(twin, terminal):
    twin.set(load=21)
    terminal.dose()
    assert (terminal.status(), terminal.net()) == (bits.FINE, 210)
    twin.set(load=19)
    assert terminal.status() == bits.FINE | bits.COARSE


def test_a_coarse_limit_above_the_fine_one_does_not_overfill(twin, terminal):
    terminal.dose(fine=100, coarse=900)
    twin.advance(1.5)
    assert (terminal.status(), terminal.net()) == (0, 100)


def test_a_limit_lowered_below_the_net_weight_ends_the_dosing_at_once(twin, terminal):
    terminal.dose()
    twin.advance(1)
    terminal.request(3, 3, 50)
    assert (terminal.status(), terminal.net()) == (0, 100)


def test_an_empty_silo_doses_for_ever(twin, terminal):
    twin.set(coarse_rate=0)
    terminal.dose()
    twin.advance(bits.YEAR)
    assert (terminal.status(), terminal.net()) == (bits.FINE | bits.COARSE, 0)


def test_the_afterflow_lands_in_half_a_second(twin, terminal):
    twin.set(afterflow=0.8)
    terminal.dose()
    for seconds, net in [(7, 250), (0.25, 254), (0.25, 258), (9, 258)]:
        twin.advance(seconds)
        assert (terminal.status(), terminal.net()) == (0, net)


def test_a_start_counts_the_afterflow_in_the_air(twin, terminal):
    twin.set(afterflow=0.8)
    terminal.dose()
    twin.advance(7)
    terminal.request(3, 3, 258)
    assert terminal.command(bits.START) == bits.START_NOT_POSSIBLE
    terminal.dose(fine=259)
    assert (terminal.status(), terminal.net()) == (bits.FINE, 258)


def test_registration_ends_the_dosing_and_adds_to_the_totals(twin, terminal):
    for totals in ([100, 100, 1], [200, 300, 2]):
        terminal.dose()
        assert not terminal.status() & bits.READY
        twin.advance(1)
        assert terminal.command(bits.REGISTER) == bits.REGISTER_OK
        twin.advance(9)
        assert (terminal.status(), terminal.parameters(6, 7, 8)) == (bits.READY, totals)


def test_the_totals_wrap_at_32_bits(twin, terminal):
    twin.set(load=0.2, total_dosed=2**31 - 1, weighings=2**31 - 1)
    terminal.command(bits.REGISTER)
    assert terminal.parameters(7, 8) == [1 - 2**31, -(2**31)]


def test_a_stopped_dosing_is_registered_after_the_set_time(twin, terminal):
    twin.set(auto_register_s=2, afterflow=0.3)
    terminal.dose()
    twin.advance(1)
    assert terminal.command(bits.STOP) == bits.STOP_OK
    twin.advance(1.999)
    assert terminal.status() == 0
    twin.advance(0.001)
    assert (terminal.status(), terminal.parameters(6, 8)) == (bits.READY, [103, 1])


def test_a_registration_by_command_replaces_the_one_by_time(twin, terminal):
    twin.set(auto_register_s=2)
    terminal.dose()
    twin.advance(8)
    terminal.command(bits.REGISTER)
    twin.advance(60)
    assert terminal.parameters(7, 8) == [250, 1]


def test_a_registration_that_falls_due_during_a_fault_is_lost(twin, terminal):
    twin.set(auto_register_s=2)
    terminal.dose()
    twin.advance(8)
    twin.set(cell_fault=1)
    twin.advance(2)
    twin.set(cell_fault=0)
    twin.advance(60)
    assert (terminal.status(), terminal.parameters(8)) == (0, [0])


@pytest.mark.parametrize("total_ms", [1500, 4000, 6600, 6800, 1000 * bits.YEAR])
def test_it_does_not_matter_how_time_is_cut_up(start, connect, total_ms):
    world = {"coarse_rate": 7.3, "fine_rate": 1.37, "afterflow": 0.77, "noise": 0.5}

    def outcome(steps_ms):
        twin = start("eilersen-5024g", set={**world, "auto_register_s": 0.3})
        terminal = bits.Terminal(twin, connect(twin))
        terminal.dose()
        for step_ms in steps_ms:
            twin.advance(step_ms / 1000)
        return twin.get("load"), terminal.status(), terminal.parameters(2, 6, 7, 8)

    steps, rest = divmod(min(total_ms, 8000), 97)
    assert outcome([97] * steps + [rest, max(0, total_ms - 8000)]) == outcome([total_ms])


def test_noise_is_bounded_and_seeded(start):
    def weights(seed):
        twin = start("eilersen-5024g", set={"load": 10, "noise": 0.5, "seed": seed})
        return [twin.advance(0.1) or twin.get("gross") for _ in range(40)]

    first = weights(1)
    assert 95 <= min(first) < 98
    assert 102 < max(first) <= 105
    assert first == weights(1) != weights(2)


@needs_micropython
def test_an_idle_tick_allocates_nothing(start):
    twin = start("eilersen-5024g", clock="real", set={"load": 900})

    def garbage(seconds):
        twin.memory()
        time.sleep(seconds)
        return twin.memory()["garbage"]

    assert garbage(1) - garbage(0) < 100 * 8  # the heap's smallest block has 16 bytes or more


def test_the_example_fills_three_batches():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/dosing.py"], timeout=60)
    assert printed.decode().splitlines() == [
        "batch 1: cut off at 25.0 kg, dosed 25.4 kg",
        "batch 2: cut off at 24.6 kg, dosed 25.0 kg",
        "batch 3: cut off at 24.6 kg, dosed 25.0 kg",
        "75.4 kg in 3 batches",
    ]
