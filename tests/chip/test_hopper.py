"""examples/hopper.py: a 5024G doses through its pins."""

import re

import pytest

from examples import hopper


def test_a_5024g_doses_20_kg_into_the_hopper(capsys):
    hopper.main()
    printed = capsys.readouterr().out
    print(printed)
    coarse_s, fine_s, gained_kg, shown_kg = map(float, re.findall(r"\d+\.\d+", printed))
    assert coarse_s == pytest.approx(18 / 40, abs=0.025)  # both valves, up to 18 kg
    assert fine_s - coarse_s == pytest.approx((20 - 40 * coarse_s) / 5, abs=0.09)
    assert gained_kg == pytest.approx(20, abs=0.2)
    assert shown_kg == pytest.approx(gained_kg, abs=0.12)
