"""What a user's device keeps with --state."""

import time
from contextlib import contextmanager

import pytest

from modtwin import Twin
from tests.support import eventually, needs_micropython
from tests.support.sheets import write_sheet


@pytest.fixture
def sheet_twin(tmp_path, connect):
    @contextmanager
    def sheet_twin(*rows):
        with Twin(write_sheet(tmp_path, *rows), clock="manual", state=tmp_path / "state") as twin:
            yield twin, connect(twin)

    return sheet_twin


def test_settings_totals_and_orders_are_kept_bit_for_bit(sheet_twin):
    rows = ["f,holding,0,float32,rw", "t,input,0,uint16,r,,,,,,,total", "w,input,1,uint16,r"]
    with sheet_twin(*rows) as (twin, wire):
        wire.write(0, 0x7FC0, 0x1234)  # a NaN
        twin.set(t=5, w=6, word_order="low")
    with sheet_twin(*rows) as (twin, wire):
        assert (wire.read(0, 2), wire.read(0, 2, function=4)) == ([0x1234, 0x7FC0], [5, 0])


def test_what_no_longer_fits_an_edited_csv_goes_back_to_its_default(sheet_twin):
    names = ["moved", "retyped", "rescaled", "limited", "gone", "untouched"]
    with sheet_twin(*(f"{n},holding,{at},uint16,rw,1" for at, n in enumerate(names))) as (twin, _):
        twin.set(dict.fromkeys(names[:-1], 50))
    with sheet_twin(
        "retyped,holding,0,string2,rw,ab",
        "rescaled,holding,1,uint16,rw,2,,,,,2",
        "limited,holding,2,uint16,rw,3,,,0,9",
        "untouched,holding,3,uint16,rw,4",
        "moved,holding,4,uint16,rw,5",
    ) as (_, wire):
        assert wire.read(0, 5) == [0x6162, 1, 3, 4, 50]


def test_a_waveform_on_a_setting_is_not_saved_again_and_again(tmp_path, sheet_twin):
    def saved():
        return [file.read_bytes() for file in tmp_path.glob("state/*/state")]

    with sheet_twin("a,holding,0,uint16,rw", "b,holding,1,uint16,rw") as (twin, wire):
        twin.do("ramp", register="a", to=1000, seconds=1000)
        wire.write(1, 1)
        eventually(saved)
        before = saved()
        twin.advance(5)
        time.sleep(0.8)  # a change is saved within half a second
        assert saved() == before
        wire.write(1, 2)
        eventually(lambda: saved() not in ([], before))


@needs_micropython
@pytest.mark.skipif("config.getoption('linked')", reason="needs more heap, to compile whole units")
@pytest.mark.parametrize("spare_kb", [100, 120, 140])
def test_a_boards_largest_map_is_saved_from_a_boards_heap(sheet_twin, monkeypatch, spare_kb):
    """Blocks are twice as large here, so these stand for 50 to 70 kB on a board."""
    rows = [f"r{n},holding,{5 * n},int64,rw,0,,,0,{n + 1},0.01" for n in range(250)]

    def fill(twin, value):
        twin.do("ramp", register="r0", to=1, seconds=1)
        for n in range(250):
            twin.set({f"r{n}": value})

    with sheet_twin(*rows) as (twin, _):
        fill(twin, 1)
        monkeypatch.setenv("MODTWIN_HEAP", f"{twin.memory()['used'] // 1024 + spare_kb}K")
    with sheet_twin(*rows) as (twin, _):
        fill(twin, 0.5)
    with sheet_twin(*rows) as (_, wire):
        assert wire.read(5 * 249, 4) == [0, 0, 0, 50]
