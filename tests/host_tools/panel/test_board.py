"""The panel of a board: the ESP32's firmware on its stand-ins, reached over its console."""

import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

from modtwin import ModtwinError
from modtwin.boards.catalog import find_board
from modtwin.boards.settings import Changes, Settings
from modtwin.control.client import Control
from modtwin.maps.catalog import find_model
from modtwin.panel.api import Api
from modtwin.panel.server import Panel
from tests.support import needs_micropython, needs_program
from tests.support.esp32 import Esp32
from tests.support.sheets import METER

pytestmark = needs_micropython


class Console:
    name = "the console"

    def __init__(self, chip):
        self.chip = chip
        self.requests = []

    def send(self, line):
        self.requests.append(json.loads(line))

    def receive(self, timeout):
        return json.dumps(self.chip.control(**self.requests[-1])).encode()

    def close(self):
        """Do nothing: the chip keeps running, as a board does."""


@pytest.fixture
def plug(tmp_path, cleanup, monkeypatch):
    def plug(model, *wires):
        board = find_board("esp32")
        settings = Settings.defaults(model, board).changed(Changes(baud=115200, wires=wires))
        for name, data in settings.files().items():
            (tmp_path / name).write_bytes(data)
        console = Console(cleanup.enter_context(closing(Esp32(tmp_path, board))))
        console.chip.run(20)
        monkeypatch.setattr(Control, "open", lambda where: Control(console))
        return console

    return plug


def test_it_shows_a_boards_pins_and_traffic_in_small_requests(plug):
    console = plug(find_model("mv210-202"))
    api = Api("usb", [])
    cursor = api.changes({})["cursor"]
    console.chip.hold(2, True)
    console.chip.run(20)
    assert console.chip.read_long(162) == 1

    changes = api.changes({"watch": [f"di{number}" for number in range(1, 21)], **cursor})
    assert (changes["values"]["di2"], changes["values"]["counter2"]) == (
        (1, None),
        (1, "0001 0000"),
    )
    assert changes["frames"][-1]["text"].endswith("counter2=1")
    assert max(len(request.get("names", ())) for request in console.requests) == 12


def test_a_board_with_a_users_device_needs_its_map(plug):
    plug(find_model(METER))
    with pytest.raises(ModtwinError, match="modtwin panel meter.csv"):
        Api("usb", [])
    assert Api("usb", [find_model(METER)]).changes({})["values"]["voltage"] == (230, "08FC")


@needs_program("chromium")
def test_the_page_marks_what_is_wired_and_says_why_it_cannot_be_set(plug, visit, cleanup):
    wires = ("load=analog:GPIO34,range=0..50", "status_word=level-out:GPIO18,bit=12")
    plug(find_model("eilersen-5024g"), *wires)
    page = visit(cleanup.enter_context(Panel("usb", 0)).url)
    expect(page.locator(".faceplate .wired")).to_have_text(["to GPIO18", "from GPIO34"])
    expect(page.locator("[role=row][data-name=status_word] .wired")).to_have_text("to GPIO18")
    label = page.locator(".faceplate [data-name=load] .label")
    assert label.evaluate("label => label.scrollWidth <= label.clientWidth")
    box = page.locator(".faceplate [data-name=load]").get_by_role("textbox")
    box.fill("5")
    box.press("Enter")
    expect(page.get_by_text(f"the wire {wires[0]} drives it")).to_be_visible()
