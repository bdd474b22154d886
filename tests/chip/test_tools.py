"""`flash`, `configure`, `selftest` and `--control`, over the emulated RP2040's USB port."""

import contextlib
import json
import subprocess
import sys

import pytest

from modtwin import Twin
from modtwin.boards.bundle import bundle
from modtwin.boards.catalog import find_board
from modtwin.boards.settings import Settings
from modtwin.maps.catalog import find_model
from tests.support.rp2040 import Chip, official_image

STATE = "modtwin/state/sample"
CONFIG = "modtwin/config.json"


class Desk:
    """A running Pico, and the tools that a user points at it."""

    def __init__(self, cleanup, files, up=b'"ok"'):
        """It waits until the board says `up`: here a start outlasts the tools' patience."""
        self.chip = Chip(official_image("pico"), files=files, inputs=find_board("pico").inputs)
        self.chip.run(300_000)
        self.chip.usb.send(b'{"op": "info"}\n')
        self.chip.until(lambda: up in self.chip.usb.received, 5_000_000, 5000)
        self.bench = cleanup.enter_context(self.chip.in_background())
        self.port = self.bench.usb_port

    def run(self, *words, answer="", status=0):
        done = subprocess.run(
            [sys.executable, "-m", *map(str, words)],
            capture_output=True,
            text=True,
            input=answer,
            timeout=1200,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def modtwin(self, *words, **options):
        return self.run("modtwin", *words, "--control", self.port, **options)

    def files(self):
        return self.bench.call(self.chip.files)


@pytest.fixture
def firmware():
    """What `flash` would copy. Tests start with most of it in place: copying takes minutes."""
    model, board = find_model("mv210-202"), find_board("pico")
    files = bundle(board.chip, model, Settings.defaults(model, board).files())
    return {path.lstrip("/"): content for path, content in files.items()}


def test_flash_asks_copies_what_differs_keeps_the_state_and_starts_the_twin(cleanup, firmware):
    before = firmware | {
        "main.py": b"import time\nwhile True:\n    print('busy')\n    time.sleep(0.1)\n",
        "notes.txt": b"mine",
        STATE: b"42",
        "modtwin/code/m0.mpy": b"damaged",
        "modtwin/code/old.mpy": b"of an older version",
    }
    del before[CONFIG], before["modtwin/code/m12.mpy"]
    desk = Desk(cleanup, before, up=b"busy")
    printed = desk.modtwin("flash", "mv210-202", "--board", "pico", answer="y\n")
    assert "did not put on the board: /main.py" in printed
    assert "Copied 4 " in printed
    assert "mv210-202 is running on pico" in printed
    after = desk.files()
    expected = firmware | {"notes.txt": b"mine", STATE: b"42"}
    assert {path: after.get(path) for path in expected} == expected
    assert not after.keys() & {"modtwin/code/old.mpy", "modtwin/incoming"}


def test_configure_changes_the_line_and_a_setting_of_a_running_twin(cleanup, firmware):
    desk = Desk(cleanup, firmware)
    desk.modtwin("configure", "--baud", 19200, "--format", "8E1", "--set", "time_zone=-60")
    uart = desk.chip.uart(1)
    assert desk.bench.call(lambda: (uart.baud, uart.format)) == (19200, "8E1")
    assert desk.modtwin("get", "time_zone") == "time_zone=-60\n"


def test_configure_mends_a_configuration_that_the_board_refuses(cleanup, firmware):
    config = json.loads(firmware[CONFIG]) | {"set": {"mode1": 99}}
    desk = Desk(cleanup, firmware | {CONFIG: json.dumps(config)})
    assert "mode1 must be" in desk.modtwin("get", "di1", status=1)
    assert "fault LED is on" in desk.modtwin("configure", "--unit", 2, status=1)
    assert "running on pico" in desk.modtwin("configure", "--unset", "mode1")


def test_a_twin_sees_its_pins_until_mpremote_breaks_in(cleanup, firmware):
    desk = Desk(cleanup, firmware)
    desk.bench.call(lambda: desk.chip.set_pin(7, 0))
    with Twin.connect(desk.port) as twin:
        assert (twin.device, twin.board, twin.tcp) == ("mv210-202", "pico", None)
        assert twin.get_all(["di1", "di2"] * 40) == {"di1": 0, "di2": 1}  # a long line
    assert desk.run("mpremote", "connect", desk.port, "eval", "6 * 7").strip() == "42"
    assert "at MicroPython's prompt" in desk.modtwin("get", "di1", status=1)


def test_selftest_passes_every_mode(cleanup, firmware):
    desk = Desk(cleanup, firmware)
    with contextlib.ExitStack() as unwired:
        desk.bench.call(lambda: unwired.enter_context(desk.chip.inputs_unwired()))
        rows = desk.modtwin("selftest", "--yes").splitlines()[2:]
        desk.bench.call(unwired.close)
    assert [row.partition("  passed  ")[0].strip() for row in rows] == [
        *("level", "counter", "debounce", "fast count", "period", "frequency", "encoder")
    ]
