"""What the Thyro-P keeps in its state file, and what it makes of a file full of nonsense."""

import struct

import pytest

from modtwin import Twin
from tests.firmware.devices.thyro_p.test_table import CHANNELS, FORMATS, ROWS, START_UP
from tests.firmware.storage.test_state import write_state

FUNCTION, RESET, SAVE = 0x006, 1 << 9, 1 << 10
PARAMETERS = [row for row in ROWS if row.access == "rw" and 0x100 <= row.address < START_UP.start]
CARD = "000000000000004800410042"  # table 8.14-1's defaults
ADDRESS = ["10.0.0.5", "255.0.0.0", "10.0.0.1"]


def digits(**changes):
    """A controller's parameters at their defaults, but for some: x389=1 is that at 0x389."""
    values = [changes.get(f"x{row.address:X}", row.default or 0) for row in PARAMETERS]
    packed = (struct.pack(FORMATS[r.type], v) for r, v in zip(PARAMETERS, values, strict=True))
    return b"".join(packed).hex()


@pytest.fixture
def start_from(start, tmp_path):
    def start_from(runtime=None, **changes):
        kept = {"totals": [[5000, 0]], "address": ADDRESS, **changes}
        if "registers" not in kept:
            kept.setdefault("parameters", [digits(x389=77), CARD])
        write_state(tmp_path / "thyro-p/state", {"saved_at": 0, "kept": kept})
        return start("thyro-p", state=tmp_path, runtime=runtime)

    return start_from


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_an_mc_with_every_parameter_changed_keeps_them_in_under_3_kb(
    start, connect, tmp_path, runtime
):
    changed = {
        base + row.address: row.words(
            row.lowest + channel if row.default == row.highest else row.highest
        )
        for channel, base in enumerate(CHANNELS["thyro-p-mc"])
        for row in PARAMETERS
        if row.highest - row.lowest > 1 or not channel
    }
    with Twin("thyro-p-mc", state=tmp_path, clock="manual", runtime=runtime) as twin:
        wire = connect(twin)
        for address, words in changed.items():
            wire.write(address, *words)
        for base in CHANNELS["thyro-p-mc"]:
            wire.write(base + FUNCTION, SAVE)
    assert (tmp_path / "thyro-p-mc/state").stat().st_size < 3000
    wire = connect(start("thyro-p-mc", state=tmp_path, runtime=runtime))
    assert {at: wire.read(at, len(words)) for at, words in changed.items()} == changed


def test_a_channel_saves_and_resets_its_own_parameters_only(start, connect):
    wire = connect(start("thyro-p-mc"))
    for address, value in [(0x1389, 1), (0x2389, 2), (0x3389, 3), (0x1006, SAVE)]:
        wire.write(address, value)
    for address, value in [(0x1389, 4), (0x1006, RESET), (0x2006, RESET)]:
        wire.write(address, value)
    assert [wire.read(at)[0] for at in (0x1389, 0x2389, 0x3389)] == [1, 0, 3]


def test_the_parameters_are_kept_in_the_order_of_their_addresses(start_from):
    values = {"x1C6": 70_000, "x245": 12.5, "x397": 9, "x109": 0}
    twin = start_from(parameters=[digits(**values), "0005" + CARD[4:]])
    names = ["max_power", "sensor_a5", "user_parameter14", "phases", "card_configuration"]
    assert list(twin.get_all(names).values()) == [70_000, 12.5, 9, 1, 5]  # 0 phases do not fit


def test_parameters_by_name_open_and_misfits_are_passed_over(start_from):
    fit = {"max_power": 70_000, "averaged_values": 3}
    misfits = {"cycle_time": 0, "phases": "0002", "rated_current": 0, "sensor_a4": "00 00 00"}
    twin = start_from(registers={**fit, **misfits, "sensor_a5": "41480000", "gone": 1})
    names = [*fit, *misfits, "sensor_a5", "energy"]
    assert list(twin.get_all(names).values()) == [70_000, 3, 50, 1, 110, 1, 12.5, 5]


def test_a_factory_reset_forgets_the_stored_address(start_from):
    twin = start_from()
    twin.advance(136)
    assert twin.get("ip_address") == "10.0.0.5"
    twin.do("factory_reset")
    twin.advance(136)
    assert twin.get("ip_address") == "192.168.0.100"


@pytest.mark.parametrize("runtime", [None, "cpython"])
@pytest.mark.parametrize(
    "nonsense",
    [
        {"totals": [["a", None]]},
        {"totals": [[-1, 0]]},
        {"totals": [[0, 10**400]]},
        {"totals": [[1e308, 0]]},
        {"totals": [[0]]},
        {"address": []},
        {"address": "abc"},
        {"address": [1, 2, 3]},
        {"address": ["10.0.0.256", *ADDRESS[1:]]},
        {"parameters": [digits(x389=77)]},
        {"parameters": [digits(x389=77), CARD[2:]]},
        {"parameters": [digits(x389=77), "zz" + CARD[2:]]},
        {"parameters": [digits(x389=77), 5]},
        {"parameters": None},
        {"registers": ["user_parameter0"]},
    ],
    ids=lambda nonsense: next(iter(nonsense)),
)
def test_a_file_with_nonsense_is_set_aside_whole(start_from, tmp_path, nonsense, runtime):
    twin = start_from(runtime, **nonsense)
    twin.advance(136)
    names = ["user_parameter0", "energy", "ip_address"]
    assert list(twin.get_all(names).values()) == [0, 0, "192.168.0.100"]
    assert (tmp_path / "thyro-p/damaged-1").exists()
