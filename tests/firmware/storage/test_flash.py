"""An MV210's state and log on MicroPython's littlefs, mounted as on an RP2040."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from modtwin.config.configuration import Configuration
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from modtwin.maps.catalog import find_model
from tests.support import ROOT, needs_micropython

pytestmark = needs_micropython


@pytest.fixture
def scene(tmp_path):
    for name, content in Configuration(find_model("mv210-202"), clock="manual").files().items():
        (tmp_path / name).write_bytes(content)

    def scene(name):
        script = Path(__file__).with_name("on_flash.py")
        return json.loads(
            subprocess.check_output(
                [*find_runtime("micropython"), script, name, tmp_path],
                env=os.environ | {"MICROPYPATH": f"{FIRMWARE}:{ROOT}/tests/support"},
            )
        )

    return scene


def test_with_a_full_ring_steps_stay_short_and_most_saves_erase_nothing(scene):
    steps, erases_of_saves, *after_a_cut = scene("full_ring")
    assert max(erases for _, erases in steps) == 1
    assert max(reads for reads, _ in steps) < 1200  # in one folder, the files would take 41,000
    assert erases_of_saves.count(0) > 0.75 * len(erases_of_saves)
    assert after_a_cut == [60, 4_000_000_060, []]


def test_damaged_changes_are_set_aside_and_the_whole_state_is_used(scene):
    time_zone, (warning,) = scene("damaged_changes")
    assert time_zone == 1
    assert "state.changes is damaged, and is kept as damaged-1" in warning


def test_an_orderly_stop_in_the_middle_of_a_save_loses_nothing(scene):
    assert scene("stop_at_each_step") == [[2, True]] * 30


def test_log_files_of_format_1_move_into_folders_whenever_the_power_is_cut(scene):
    found = scene("cuts_in_the_move")
    assert len(found) > 50
    assert found == [[True, 4, 0]] * len(found)


def test_log_files_of_format_1_stay_where_they_are_if_no_folder_fits(scene):
    intact, newest, loose = scene("no_room_for_folders")
    assert (intact, newest, 0 < loose < 20) == (True, 4, True)


def test_the_log_and_the_check_for_changes_allocate_nothing_at_rest(scene):
    assert scene("garbage_at_rest") == 0
