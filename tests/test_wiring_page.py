"""docs/wiring.md agrees with the board files, and its schematics with their script."""

import re

import pytest

from docs.schematics.circuits import CIRCUITS
from docs.schematics.sheet import render
from modtwin.boards.catalog import all_boards
from tests.support import ROOT

PAGE = (ROOT / "docs/wiring.md").read_text("utf-8")


@pytest.mark.parametrize("name", CIRCUITS)
def test_a_schematic_is_fresh_and_on_the_page(name):
    stored = (ROOT / f"docs/schematics/{name}.svg").read_text("utf-8")
    assert stored == render(CIRCUITS[name]).decode(), "run `make docs`"
    assert f"](schematics/{name}.svg)" in PAGE


@pytest.mark.parametrize("name", all_boards())
def test_the_pin_table_has_each_boards_pins(name):
    cells = re.search(rf"^\| `{name}` \|(.*)\|$", PAGE, re.MULTILINE)[1].split("|")
    fast, slow, shift, serial, button, led = (
        [
            gpio
            for first, last in re.findall(r"(\d+)(?:–(\d+))?", cell)
            for gpio in range(int(first), int(last or first) + 1)
        ]
        for cell in cells
    )
    assert len(fast) == 8
    assert fast + slow + serial + button + led + shift == list(all_boards()[name].uses().values())
