"""No device's registers depend on the steps in which time passes."""

import random
from itertools import pairwise

import pytest

from tests.firmware.devices.every_device import WORLDS, differences, snapshot, start_alike, stir


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("device", WORLDS)
def test_one_step_and_many_give_the_same_registers(start, connect, device, seed):
    dice, twins = random.Random(seed), [start_alike(start, device) for _ in range(2)]
    wires, seen = [connect(twin) for twin in twins], []
    for _ in range(25):
        stir(dice, device, *twins)
        total_ms = dice.randint(1, dice.choice((300, 4000, 4000, 30_000, 3_000_000)))
        early = [dice.randint(0, min(total_ms, 5000)) for _ in range(6)]
        cuts = sorted([0, *early, *(dice.randint(0, total_ms) for _ in range(10)), total_ms])
        twins[0].advance(total_ms / 1000)
        for begin, end in pairwise(cuts):
            twins[1].advance((end - begin) / 1000)
        one, many = map(snapshot, twins, wires)
        for name, (value, other) in differences(one, many).items():
            assert name.endswith("energy"), (name, value, other)  # a ramp's steps are rounded
            assert value == pytest.approx(other, rel=1e-6, abs=1e-3)
        seen.append(tuple(one.values()))
    assert len(set(seen)) > 15
