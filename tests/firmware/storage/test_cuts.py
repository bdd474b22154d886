"""Power cuts: at every byte of a save, and at random moments of a twin's life."""

import json
import os
import random
import signal
import subprocess
import time
from contextlib import closing
from itertools import groupby
from pathlib import Path

import pytest

from modtwin import Twin
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from tests.support import ROOT, needs_micropython
from tests.support.wires import open_wire

DNS = 12


@needs_micropython
@pytest.mark.parametrize("medium", ["disk", "littlefs"])
def test_a_cut_at_any_byte_leaves_the_old_state_or_the_new(medium, tmp_path):
    printed = subprocess.check_output(
        [*find_runtime(), Path(__file__).with_name("cuts.py"), medium, tmp_path],
        env=os.environ | {"MICROPYPATH": f"{FIRMWARE}:{ROOT}/tests/support"},
    )
    outcomes = []
    for line in printed.splitlines():
        (found, then), log, warnings = json.loads(line)
        assert found["filler"] == found["age"] * 200
        assert log == log[:3] * 300
        assert (then["age"], warnings) == ("next", [])
        outcomes.append((found["age"], found["change"], log[:3]))
    assert len(outcomes) > 600
    assert [ages for ages, _ in groupby(outcomes)] == [
        ("old", "changed", "old"),
        ("new", "", "old"),
        ("new", "changed", "old"),
        ("new", "changed", "new"),
    ]


def test_a_twin_that_is_killed_under_traffic_keeps_what_was_promised(tmp_path):
    """Each life counts a setting up, and a counter with it; then it is killed."""
    dice = random.Random(6)
    safe = written = counted = 0
    for _ in range(6):
        with (
            Twin("mv210-202", state=tmp_path, clock="manual") as twin,
            closing(open_wire(twin, "tcp")) as wire,
        ):
            found = wire.read_long(DNS)
            assert safe <= found <= written
            # They were saved together, and the counter is set first.
            assert found <= twin.get("counter9") <= found + 1
            assert twin.get("counter9") >= counted
            safe, written, counted = found, found, twin.get("counter9")
            replies, end = [], time.monotonic() + dice.uniform(0.1, 1.6)
            while time.monotonic() < end:
                written += 1
                twin.set(counter9=written)
                wire.write(DNS, written & 0xFFFF, written >> 16)
                replies.append((time.monotonic(), written))
                twin.advance(dice.choice([0, 0, 0, 30]))  # so that log files are written too
            killed = time.monotonic()
            os.kill(twin.pid, signal.SIGKILL)
        safe = max([safe] + [value for when, value in replies if when <= killed - 1])
    assert safe > 0
    assert not list(tmp_path.glob("*/damaged-*"))


def test_counters_are_saved_at_the_interval_and_never_go_back_past_it(tmp_path):
    with Twin("mv210-202", state=tmp_path, clock="manual") as twin:
        twin.do("pulse", input=9, hz=100, count=77)
        twin.advance(1)
        deadline = time.monotonic() + 30
        while not (tmp_path / "mv210-202/state").exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        twin.do("pulse", input=9, hz=100, count=5)
        twin.advance(1)
        os.kill(twin.pid, signal.SIGKILL)
    with Twin("mv210-202", state=tmp_path) as twin:
        assert twin.get("counter9") in (77, 82)
