"""A user's own device on a board."""

import shutil

from modtwin.boards.bundle import link_for_chip
from modtwin.boards.chips import RP2040
from modtwin.maps.catalog import find_model
from tests.support.sheets import METER, write_sheet


def test_a_board_stays_configurable_without_the_csv(modtwin, board, tmp_path):
    copy = shutil.copytree(METER.parent, tmp_path / "copy")
    modtwin("flash", copy / "meter.csv", "--board", "pico", "--port", board.port)
    shutil.rmtree(copy)
    configure = ("configure", "--port", board.port, "--set")
    assert "meter is running" in modtwin(*configure, "load=50", "--set", "word_order=low")
    said = modtwin(*configure, "current_limit=64", fails=True)
    assert "current_limit must be a number from 0.5 to 63" in said
    assert board.config["set"] == {"load": "50", "word_order": "low"}


def test_only_a_users_device_brings_the_code_for_one():
    ours, own = (
        {
            module
            for unit in link_for_chip(RP2040, find_model(name)).modules.values()
            for module in unit
        }
        for name in ("mv210-202", METER)
    )
    assert "devices.own.world" in own - ours
    assert "devices.mv210" not in own


def test_build_refuses_what_the_board_could_not_run(modtwin, image, tmp_path):
    def build(*rows, code=None, fails=True):
        path = write_sheet(tmp_path, *rows, code=code)
        return modtwin("build", path, "--board", "pico", "--micropython", image, fails=fails)

    coils = [f"c{n},coil,{n},bool" for n in range(1001)]
    assert "device-pico.uf2 is device for pico" in build(*coils[:1000], fails=False)
    assert "has 1,001 registers" in build(*coils)
    assert "on 4,100 addresses" in build(*(f"s{n},input,{100 * n},string200" for n in range(41)))
    assert "device.py, line 2: NameError" in build(coils[0], code="\nOwnDevice")
