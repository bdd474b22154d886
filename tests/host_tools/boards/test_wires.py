"""`--wire` and `--unwire`: what the host refuses, and what it stores."""

import json

import pytest

from modtwin import ModtwinError
from modtwin.boards.bundle import bundle, link_for_chip
from modtwin.boards.catalog import all_boards, find_board
from modtwin.boards.memory import loaded_modules
from modtwin.boards.settings import Changes, Settings
from modtwin.maps.catalog import find_model
from tests.support.wired_device import write_device

SCALE, RIG = "eilersen-5024g", "rig"
POT, VALVE = "load=analog:GP26,range=0..100", "status_word=level-out:GP10,bit=12"
SHIFT_CLOCK = find_board("pico-32").shift_register.clock


@pytest.fixture
def settings(tmp_path):
    def settings(device, board, wires, **changes):
        model = find_model(write_device(tmp_path) if device == RIG else device)
        changes = Changes(wires=tuple(wires.split()), **changes)
        return Settings.defaults(model, find_board(board)).changed(changes)

    return settings


def counts(pins):
    return " ".join(f"strokes=count:{pin}" for pin in pins)


@pytest.mark.parametrize(
    ("wires", "complaint"),
    [
        ("load", "takes NAME=KIND:PIN"),
        ("load=GP26", "takes NAME=KIND:PIN"),
        ("load=anlog:GP26", "did you mean analog?"),
        ("load=analog:GP26", "as in ,range=0..100"),
        ("load=analog:A0,range=0..1", "takes a pin, as in GP6; not 'A0'"),
        ("load=encoder:GP6", "takes two pins"),
        ("load=analog:GP26,range=5..5", "two different numbers"),
        ("load=analog:GP26,range=0..nan", "two different numbers"),
        ("load=analog:GP26,range=0..1,volts=0..5", "from 0 to 3.3"),
        ("load=count:GP6,scale=0,5", "other than 0"),
        ("load=count:GP6,scale=1,5", "a number takes a decimal point"),
        ("load=count:GP6,scale=1/0", "other than 0"),
        ("load=count:GP6,gate=100", "count has no option 'gate'"),
        ("load=count:GP6,scale=1,scale=2", "scale is given twice"),
        ("load=duty-out:GP6,hz=5", "from 10 to 100000"),
    ],
)
def test_a_wrong_text_is_explained(settings, wires, complaint):
    with pytest.raises(ModtwinError, match="^--wire ") as error:
        settings(SCALE, "pico", wires)
    assert complaint in str(error.value)


@pytest.mark.parametrize(
    ("device", "board", "wires", "complaint"),
    [
        (SCALE, "pico", "load=level:GP4", "GP4 is taken by serial.tx"),
        (SCALE, "pico", "load=level:GP25", "GP25 is taken by led"),
        (SCALE, "pico", "load=level:GP30", "GP30 does not exist"),
        (SCALE, "pico", "load=encoder:GP6+GP6", "GP6 is taken by --wire"),
        (SCALE, "pico", f"{VALVE} load=count:10", f"GP10 is taken by --wire {VALVE}"),
        (SCALE, "pico-w", "load=analog:GP29,range=0..1", "GP29 is reserved for the Wi-Fi chip"),
        (SCALE, "pico-w", "load=analog:GP6,range=0..1", "choose one of GP26, GP27, GP28"),
        (SCALE, "pico", "net=duty-out:6 net=frequency-out:22", "GP22 is on PWM slice 3, which GP6"),
        (SCALE, "esp32", "load=analog:25,range=0..1", "GPIO25 cannot measure a voltage"),
        (SCALE, "esp32", "net=level-out:34", "GPIO34 can only be an input"),
        (SCALE, "esp32", "net=level-out:14", "GPIO14 is high while the chip starts"),
        (SCALE, "esp32", "load=level:12", "GPIO12 is a strapping pin"),
        (RIG, "pico-w", counts(range(6, 14)), "GP13 has no counter left"),
        (RIG, "esp32", counts([13, 14, 18, 19, 21, 22, 23, 25, 26]), "GPIO26 has no pulse counter"),
        (
            RIG,
            "esp32",
            " ".join(f"heat=duty-out:{n}" for n in (18, 19, 21, 22, 23)),
            "no PWM timer",
        ),
        ("thyro-p", "pico", "status=level-out:GP9", "GP9 is taken by DI4"),
        ("thyro-p", "pico", "loc=level:GP10", "loc already has a pin"),
        ("mv210-202", "pico", "di1=level-out:GP28", "GP28 is taken by DI20"),
        ("mv210-212", "pico", "di20=level:GP0", "di20 already has a pin"),
        ("mv210-212", "pico-32", "di32=level:GP0", "di32 already has a pin"),
        (SCALE, "pico-32", f"load=level:{SHIFT_CLOCK}", "is taken by shift_register.clock"),
        ("mv210-212", "pico", "counter21=count:GP0", "only an odd pin can count"),
        ("mv210-212", "esp32", "counter21=count:34", "GPIO34 has no pulse counter"),
    ],
)
def test_a_pin_that_is_taken_or_unfit_is_refused_by_name(settings, device, board, wires, complaint):
    with pytest.raises(ModtwinError) as error:
        settings(device, board, wires)
    assert complaint in str(error.value)


@pytest.mark.parametrize(
    ("device", "wires", "complaint"),
    [
        (SCALE, "laod=level:6", "did you mean load?"),
        (SCALE, "gross=count:6", "gross cannot be an input: the device works it out"),
        (SCALE, "status_word=level:6,bit=1", "the device works it out"),
        (SCALE, "weight_unit=level-out:6", "weight_unit is not a number"),
        (SCALE, "status_word=level-out:6,bit=16", "only the bits 0 to 15"),
        (SCALE, "load=level-out:6,bit=0", "load has no bits"),
        (SCALE, "cells=level:6", "cells cannot be 0 and 1"),
        (SCALE, f"{POT} load=count:6", "load is also driven by"),
        (SCALE, f"{POT} fine_rate=count:6", "fine_rate is also driven by"),
        (RIG, "level=analog:26,range=0..4000", "goes only from -3276.8 to 3276.7"),
        (RIG, "limit=analog:26,range=0..5", "would wear the flash out"),
        (RIG, "label=level-out:6", "label is not a number"),
        (RIG, "gear=level-out:6,bit=3", "only the bits 0 to 2"),
        (RIG, "relay=level-out:6,bit=1", "only the bits 0 to 0"),
    ],
)
def test_a_value_that_does_not_suit_its_wire_is_refused(settings, device, wires, complaint):
    with pytest.raises(ModtwinError) as error:
        settings(device, "pico", wires)
    assert complaint in str(error.value)


def test_a_start_value_on_a_wired_input_is_refused(settings):
    with pytest.raises(ModtwinError, match="leave out --set coarse_rate"):
        settings(SCALE, "pico", POT).changed(Changes(values={"coarse_rate": "5"}))


@pytest.mark.parametrize("board", all_boards().values(), ids=all_boards())
def test_a_board_is_rebuilt_from_its_configuration(board):
    stored = Settings.defaults(find_model(SCALE), board)
    rebuilt = board.from_firmware(json.loads(json.dumps(stored.board)), stored.serial_pins)
    assert (rebuilt.uses(), rebuilt.for_firmware()) == (board.uses(), board.for_firmware())


def test_the_code_for_wires_is_loaded_and_counted_only_with_wires(settings):
    linked = link_for_chip(find_board("pico").chip, find_model(SCALE))
    modules = set().union(*linked.modules.values())
    for_wires = {name for name in modules if "wire" in name}
    assert not for_wires & {name for unit in linked.resident for name in linked.modules[unit]}

    def counted(wires):
        config = json.loads(settings(SCALE, "pico", wires).files()["config.json"])
        units = [set(unit) for unit in linked.modules.values()]
        return for_wires & set().union(*(u for u in units if u & loaded_modules(config, modules)))

    assert (counted(""), counted(f"load=count:6 {VALVE}")) == (set(), for_wires)


def test_wires_that_do_not_fit_beside_wifi_are_refused(settings):
    wired = settings("altosonic-v", "esp32", "external_hz=frequency:18", ssid="lab", password="")
    with pytest.raises(ModtwinError, match="leave out --wifi, or leave out the wires"):
        bundle(find_board("esp32").chip, wired.configuration.model, wired.files())


@pytest.fixture
def configure(modtwin, board, tmp_path):
    """Its board has a user's device with two wires, and the device's files are gone."""
    wires = ("--wire", "door=level:GP6", "--wire", "level=analog:GP26,range=0..10")
    modtwin("flash", write_device(tmp_path), "--board", "pico", "--port", board.port, *wires)
    for file in tmp_path.glob("rig.*"):
        file.unlink()
    return lambda *words, **options: modtwin("configure", "--port", board.port, *words, **options)


def stored(board):
    return [text for text, *_ in board.config["wires"]]


def test_configure_adds_replaces_keeps_and_removes_wires(configure, board):
    new = ["level=analog:26,range=0..20", "relay=level-out:GP7"]
    assert "Wire out      relay=level-out:GP7" in configure("--wire", new[0], "--wire", new[1])
    assert "GP6 is taken by --wire door" in configure("--wire", "flags=level:6", fails=True)
    assert "the board has door=level:GP6, " in configure("--unwire", "GP8", fails=True)
    configure("--unit", 3)
    assert stored(board) == ["door=level:GP6", *new]
    configure("--unwire", "door", "--unwire", "gp26")
    assert stored(board) == new[1:]
    configure("--unwire", "all")
    assert stored(board) == []


def test_a_board_from_before_wires_is_configured_but_takes_none(configure, board):
    older = {key: value for key, value in board.config.items() if not key.startswith("wire")}
    board.path("/modtwin/config.json").write_text(json.dumps(older), "utf-8")
    assert "too old for wires" in configure("--wire", "door=level:GP6", fails=True)
    configure("--unit", 3)
    assert board.config == older | {"unit": 3}
