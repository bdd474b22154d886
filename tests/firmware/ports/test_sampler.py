"""The viper filter under the boards' sampler, against a model that looks at whole runs."""

import json
import random
import subprocess
from itertools import groupby

import pytest

from inputs import COUNT, PERIOD, PLAIN
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from tests.support import needs_micropython

pytestmark = needs_micropython

SAMPLE_US = 250
RING = 64
BITS = (0, 13, 31)

SCRIPT = """
import json, struct, sys
sys.path.insert(0, sys.argv[1])
class machine:
    Pin = WDT = reset = None
sys.modules["machine"] = machine
from kernels.sampling import SampleFilter
from ports.board.sampler import PinSignal, Sampler

job = json.loads(sys.stdin.readline())
written = 0
sampler = Sampler(job["sample_us"], job["ring"], job["active_low"])
sampler.head = lambda: written % job["ring"]
sampler.filter = SampleFilter(sampler.ring, job["active_low"], job["first_number"])
for bit in job["bits"]:
    signal = PinSignal(sampler, bit)
    sampler.add(signal, job["active_low"] << bit)
    signal.configure(job["mode"], job["debounce"])
    signal.reset_period()
sampler.count_into(bytearray(), bytearray(), 0b111)
for batch in job["batches"]:
    for sample in batch:
        struct.pack_into("<I", sampler.ring, 4 * sampler.head(), sample)
        written += 1
    sampler.refresh()
    print(json.dumps([[each.level, each.edges, each.period_ms] for each in sampler.signals]))
"""


def follow(wires, mode, debounce=False, active_low=True, first_number=0, sample_us=SAMPLE_US):
    """After each batch: how many samples there were, and each wire's level, edges and period."""
    dice = random.Random(1)
    samples = []
    for levels in zip(*wires, strict=True):
        sample = dice.getrandbits(32)  # the other pins do what they like
        for bit, level in zip(BITS, levels, strict=True):
            sample = sample & ~(1 << bit) | (level ^ active_low) << bit
        samples.append(sample)
    ends = [0]
    while ends[-1] < len(samples):
        ends.append(min(ends[-1] + dice.randrange(RING), len(samples)))
    job = {
        "sample_us": sample_us,
        "ring": RING,
        "bits": BITS,
        "active_low": active_low,
        "mode": mode,
        "debounce": debounce,
        "first_number": first_number,
        "batches": [samples[start:end] for start, end in zip(ends, ends[1:], strict=False)],
    }
    printed = subprocess.check_output(
        [*find_runtime(), "-c", SCRIPT, FIRMWARE], input=json.dumps(job) + "\n", text=True
    )
    return list(zip(ends[1:], map(json.loads, printed.splitlines()), strict=True))


def model(wire, hold):
    """The level, and where each closing began, if a run of `hold` samples counts."""
    level, closings, at = 0, [], 0
    for value, run in groupby(wire):
        length = len(list(run))
        if length >= hold and value != level:
            level = value
            closings += [at] * level
        at += length
    return level, closings


def random_wires(lengths):
    dice = random.Random(2)
    runs = ([[turn & 1] * dice.choice(lengths) for turn in range(2000)] for _ in BITS)
    return [[level for run in wire for level in run][:2000] for wire in runs]


@pytest.mark.parametrize("sample_us", [250, 500])
@pytest.mark.parametrize("closed_us", [1000, 1250, 1500])
def test_400_hz_is_counted_wherever_its_edges_fall(sample_us, closed_us):
    period_us = 2501  # so that they drift through the samples
    times = range(0, 502 * period_us, sample_us)
    wires = [
        [
            int(0 <= t - delay < 500 * period_us and (t - delay) % period_us < closed_us)
            for t in times
        ]
        for delay in (1, 100, 249)
    ]
    _, last = follow(wires, PLAIN, sample_us=sample_us)[-1]
    assert last == [[0, 500, 0]] * 3


@pytest.mark.parametrize("active_low", [True, False])
@pytest.mark.parametrize(
    ("debounce", "hold", "lengths"),
    [(False, 3, (1, 2, 3, 4, 9)), (True, 48, (1, 5, 47, 48, 49, 90))],  # 1 ms less a sample; 12 ms
)
def test_a_level_counts_once_it_has_held(active_low, debounce, hold, lengths):
    wires = random_wires(lengths)
    for end, seen in follow(wires, PLAIN, debounce, active_low, first_number=2**30 - 1000):
        expected = [model(wire[:end], hold) for wire in wires]
        assert seen == [[level, len(closings), 0] for level, closings in expected]


@pytest.mark.parametrize("first_number", [0, 2**30 - 1000])
def test_a_period_runs_from_one_closing_to_the_next(first_number):
    wires = random_wires((1, 2, 7, 40, 150))
    for end, seen in follow(wires, PERIOD, first_number=first_number):
        for wire, (_, _, period_ms) in zip(wires, seen, strict=True):
            _, closings = model(wire[:end], 1)
            samples = closings[-1] - closings[-2] if len(closings) > 1 else 0
            assert abs(period_ms - samples * SAMPLE_US / 1000) <= 0.5


def test_a_fast_input_shows_its_level_and_leaves_counting_to_hardware():
    wires = random_wires((1, 2, 30))
    for end, seen in follow(wires, COUNT):
        assert seen == [[wire[end - 1] if end else 0, 0, 0] for wire in wires]
