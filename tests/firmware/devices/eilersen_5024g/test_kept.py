"""State files with a good checksum, and values at or past the ends of what the 5024G can hold."""

import pytest

from tests.firmware.devices.eilersen_5024g import terminal as bits
from tests.firmware.storage.test_state import write_state

KILOGRAM = 10**9
SCALE = {"weight_unit": "g", "decimals": 2, "cells": 3, "zero_load": 0}
SCALE |= {"capacity": 1000 * KILOGRAM, "zero_range": 0}
DOSING = {"fine_limit": 7, "coarse_limit": 0, "auto_register_ms": 0}
DOSING |= {"total_dosed": 0, "weighings": 0}


@pytest.fixture
def start_from(start, connect, tmp_path):
    def start_from(**changes):
        kept = {
            part: {name: changes.get(name, value) for name, value in values.items()}
            for part, values in (("scale", SCALE), ("dosing", DOSING))
        }
        write_state(tmp_path / "eilersen-5024g/state", {"saved_at": 0, "kept": kept})
        twin = start("eilersen-5024g", state=tmp_path)
        return bits.Terminal(twin, connect(twin))

    return start_from


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("weight_unit", "t"),
        ("weight_unit", 0),
        ("decimals", 12),
        ("decimals", -1),
        ("cells", 0),
        ("cells", "x"),
        ("capacity", None),
        ("zero_range", [1]),
        ("zero_load", 1e300),
        ("fine_limit", 2**31),
        ("coarse_limit", 0.5),
        ("auto_register_ms", -1),
        ("total_dosed", {}),
        ("weighings", 10**40),
    ],
)
def test_a_file_with_nonsense_is_set_aside_whole(start_from, tmp_path, name, value):
    assert start_from(**{name: value}).parameters(3, 10, 11) == [0, 0, 1]
    assert (tmp_path / "eilersen-5024g/damaged-1").exists()


def test_the_extremes_open_and_dose(start_from):
    top, bottom = 2**31 - 1, -(2**31)
    terminal = start_from(
        fine_limit=top,
        coarse_limit=top,
        zero_load=-(10**6) * KILOGRAM,
        auto_register_ms=3_600_000,
        weighings=bottom,
    )
    assert terminal.command(bits.START) == bits.START_OK
    terminal.twin.advance(bits.YEAR)
    assert terminal.parameters(6, 7, 8, 10) == [top, top, bottom + 1, 2]
