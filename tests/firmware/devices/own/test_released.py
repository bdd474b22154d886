"""Behaviour files that were written for modtwin 0.1. The files in released/ must never change."""

from pathlib import Path

import pytest

from modtwin import ModtwinError, Twin

RELEASED = Path(__file__).parent / "released"


def test_the_meter(start, connect):
    twin = start(RELEASED / "meter.csv")
    wire = connect(twin)
    twin.set(load=23)  # it sees this by `world.changed`
    twin.advance(1800)
    assert wire.read(0, 3, function=4) == [2300, 0, 10_000]  # 230 V, and 10 A in 23 ohms
    assert twin.get_all(["power", "energy"]) == {"power": 2300, "energy": 1150}
    wire.write(0x100, 99)  # a limit of 9.9 A, which it sees by a watcher
    assert twin.get_all(["relay", "overload"]) == {"relay": 0, "overload": 1}


def test_the_heater(start):
    heater = start(RELEASED / "heater.csv", set={"ambient": 10})
    heater.set(heating=1)
    heater.advance(3600)
    assert heater.get("temperature") == 60


def test_its_dialect_and_its_hook_for_a_refusal(start, connect):
    twin = start(RELEASED / "members.csv")
    wire = connect(twin)
    assert wire.exception("06 0000 000A") == 4
    assert wire.exception("01 0000 0001") == 1
    assert twin.get("refusals") == 1


def test_its_values_and_actions(start):
    twin = start(RELEASED / "members.csv")
    with pytest.raises(ModtwinError, match=r"^arm it first$"):
        twin.do("add", amount=2)
    before = twin.get("changes")
    twin.set(armed="on", mode="FAST")
    twin.do("add", amount=2.5, times=4)
    assert twin.get_all(["seen", "mode"]) == {"seen": 10, "mode": "fast"}
    assert twin.get("changes") == before + 2
    assert twin.get("about_limit") == [2, True, [1, 9], 2]


def test_its_restarts_and_its_stored_state(tmp_path):
    with Twin(RELEASED / "members.csv", state=tmp_path) as twin:
        twin.do("factory_reset")
        assert twin.get_all(["starts", "resets"]) == {"starts": 2, "resets": 1}
        twin.set(note="kept", limit=7)
    with Twin(RELEASED / "members.csv", state=tmp_path) as twin:
        assert twin.get_all(["note", "limit"]) == {"note": "kept", "limit": 7}
