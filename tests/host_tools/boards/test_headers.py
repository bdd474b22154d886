"""`modtwin boards NAME` draws the header. The expected positions are from published pinouts."""

import json
import os
import re
import subprocess
import sys

import pytest

from modtwin.boards.catalog import all_boards
from modtwin.boards.headers import HEADERS
from tests.support import ROOT

OWN = "inputs = [13, 23]\nactive_low = true\n[serial]\nuart = 1\ntx = 4\nrx = 5\n"
# Each GPIO's position.
PICO = {
    0: "1", 1: "2", 2: "4", 3: "5", 4: "6", 5: "7", 6: "9", 7: "10", 8: "11", 9: "12", 10: "14",
    11: "15", 12: "16", 13: "17", 14: "19", 15: "20", 16: "21", 17: "22", 18: "24", 19: "25",
    20: "26", 21: "27", 22: "29", 26: "31", 27: "32", 28: "34",
}  # fmt: skip
DEVKITC = {
    0: "J3-14", 1: "J3-4", 2: "J3-15", 3: "J3-5", 4: "J3-13", 5: "J3-10", 6: "J3-19", 7: "J3-18",
    8: "J3-17", 9: "J2-16", 10: "J2-17", 11: "J2-18", 12: "J2-13", 13: "J2-15", 14: "J2-12",
    15: "J3-16", 16: "J3-12", 17: "J3-11", 18: "J3-9", 19: "J3-8", 21: "J3-6", 22: "J3-3",
    23: "J3-2", 25: "J2-9", 26: "J2-10", 27: "J2-11", 32: "J2-7", 33: "J2-8", 34: "J2-5",
    35: "J2-6", 36: "J2-3", 39: "J2-4",
}  # fmt: skip
DEVKIT_V1 = {
    1: "R3", 2: "R12", 3: "R4", 4: "R11", 5: "R8", 12: "L12", 13: "L13", 14: "L11", 15: "R13",
    16: "R10", 17: "R9", 18: "R7", 19: "R6", 21: "R5", 22: "R2", 23: "R1", 25: "L8", 26: "L9",
    27: "L10", 32: "L6", 33: "L7", 34: "L4", 35: "L5", 36: "L2", 39: "L3",
}  # fmt: skip
POSITIONS = {"pico": PICO, "esp32-devkitc": DEVKITC, "esp32-devkit-v1": DEVKIT_V1}
ROW = re.compile(r"^ *(?:(\S+|\(5 V\)) +)?(\S+) o (\S+) +(\S+) o (\S+) *(.*)$", re.MULTILINE)


def drawn(printed):
    """Return the name and the use at each position of the drawing."""
    pins = {}
    for left_use, left_name, left, right, right_name, right_use in ROW.findall(printed):
        pins |= {left: (left_name, left_use), right: (right_name, right_use)}
    return pins


@pytest.fixture
def own(tmp_path):
    def own(keys):
        (tmp_path / "own.toml").write_text(f"{keys}\n{OWN}", "utf-8")
        return str(tmp_path / "own.toml")

    return own


@pytest.mark.parametrize("name", HEADERS)
def test_each_gpio_is_at_its_published_position(name):
    positions = {gpio: HEADERS[name].position(gpio) for gpio in range(40)}
    assert {gpio: at for gpio, at in positions.items() if at} == POSITIONS[name]


@pytest.mark.parametrize("name", all_boards())
def test_the_drawing_the_table_and_json_give_each_pins_position(modtwin, name):
    board, printed = all_boards()[name], modtwin("boards", name)
    pins = json.loads(modtwin("boards", name, "--json"))["pins"]
    assert {pin["use"]: pin["gpio"] for pin in pins} == board.uses()
    for pin in pins:
        at, label = POSITIONS[board.header.name].get(pin["gpio"]), board.chip.pin_name(pin["gpio"])
        assert pin["position"] == at
        assert re.search(rf"^{pin['use']} +{label} +{at or 'none'} ", printed, re.MULTILINE)
        assert at is None or drawn(printed)[at] == (label, pin["use"])
    outline = [line for line in printed.splitlines() if ROW.match(line) or "+--" in line]
    assert len({re.search(r"\+-|o ", line).start() for line in outline}) == 1
    assert max(map(len, outline)) < 80
    assert "USB" in outline[-1 if name == "esp32" else 0]


def test_the_drawing_marks_power_and_reserved_pins(modtwin):
    pico, esp32 = drawn(modtwin("boards", "w5500-evb-pico")), drawn(modtwin("boards", "esp32"))
    assert [n for n in range(1, 41) if "GND" in pico[str(n)][0]] == [3, 8, 13, 18, 23, 28, 33, 38]
    assert (pico["36"], pico["40"]) == (("3V3", ""), ("VBUS", "(5 V)"))
    assert pico["21"] == ("GP16", "(reserved)")
    assert {at for at, (name, _) in esp32.items() if name == "GND"} == {"J2-14", "J3-1", "J3-7"}
    assert (esp32["J2-1"], esp32["J2-19"]) == (("3V3", ""), ("5V", "(5 V)"))


def test_an_own_file_is_drawn_if_it_names_its_header(modtwin, own):
    pins = drawn(modtwin("boards", own('chip = "esp32"\nheader = "ESP32-DevKit-V1"')))
    assert (len(pins), pins["L13"], pins["R1"]) == (30, ("GPIO13", "DI1"), ("GPIO23", "DI2"))
    assert re.search(r"^DI2 +GP23 +none ", modtwin("boards", own('header = "pico"')), re.MULTILINE)


def test_a_file_with_no_header_gets_only_the_table(modtwin, own):
    assert modtwin("boards", own("")).splitlines()[1].split() == ["Use", "Pin", "Note"]
    board = json.loads(modtwin("boards", own(""), "--json"))
    assert board["header"] is None
    assert board["pins"][0] == {"use": "DI1", "gpio": 13, "position": None}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('header = "uno"', "header must be one of pico, esp32-devkitc, esp32-devkit-v1"),
        ('header = ""', "header must be one of"),
        ("header = 40", "header must be text in quotes"),
        ('header = "esp32-devkitc"', "header esp32-devkitc is for the ESP32, but chip is rp2040"),
    ],
)
def test_a_wrong_header_is_refused(modtwin, own, keys, complaint):
    assert complaint in modtwin("boards", own(keys), fails=True)


def test_a_pipe_with_a_windows_code_page_gets_the_drawing_of_the_docs():
    printed = subprocess.check_output(
        [sys.executable, "-m", "modtwin", "boards", "pico"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "COLUMNS": "40"},
    ).decode("ascii")
    page = (ROOT / "docs/wiring.md").read_text("utf-8")
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in printed.replace("\r\n", "\n")
