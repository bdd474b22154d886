"""Playing a scenario."""

import pytest

from modtwin import ModtwinError, Plant, Twin
from tests.support import needs_micropython
from tests.support.wires import is_serving


@pytest.fixture
def table(tmp_path):
    def table(*rows):
        (tmp_path / "day.csv").write_text("\n".join(rows))
        return tmp_path / "day.csv"

    return table


@pytest.mark.parametrize("steps", [1, 7, 100])
@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_each_row_acts_at_its_own_moment_however_time_is_stepped(start, table, steps, runtime):
    day = table("time,Flow [m3/h],temperature", "0,1000,20", "1800,,25", "3500,2000,", "5250,0,")
    twin = start("altosonic-v", scenario=day, runtime=runtime)
    assert twin.get_all(["flow", "scenario_row"]) == {"flow": 1000, "scenario_row": 2}
    for _ in range(steps):
        twin.advance(7000 / steps)
    litres = (3500 * 1000 + 1750 * 2000) / 3.6
    assert twin.get("process_total") == pytest.approx(litres, abs=1)
    assert (twin.get("temperature"), twin.get("scenario_time")) == (25, 5250)


def test_it_plays_on_the_real_clock(start, table):
    twin = start("blank", clock="real", scenario=table("time,holding0", "0.1,5"))
    assert twin.wait_for("holding0", 5, 10) == 5


@pytest.mark.parametrize(("end", "rounds"), [((), 5), (("50,",), 2)])
def test_a_loop_ends_at_an_empty_row_or_a_step_after_the_last(start, table, end, rounds):
    twin = start(scenario=table("time,di9", "0,1", "10,0", *end), loop=True)
    twin.advance(99)
    assert (twin.get("scenario_round"), twin.get("counter9"), twin.get("di9")) == (
        rounds,
        rounds,
        0,
    )


def test_its_actions_arm_faults_that_end_in_device_time(start, connect, table):
    faults = ("100,fault kind=offline seconds=600", "900,fault kind=exception code=6 count=1")
    twin = start("blank", scenario=table("time,do", *faults))
    twin.advance(699)
    twin.faults()
    assert not is_serving(twin.tcp)
    twin.advance(1)
    wire = connect(twin)
    assert wire.exception("03 0000 0001") == 0
    twin.advance(200)
    assert [wire.exception("03 0000 0001") for _ in range(2)] == [6, 0]


def test_all_that_is_wrong_is_named_before_anything_starts(table):
    wrong = table(
        "time,flwo,temperature,path1_fault,ticket,do",
        "0,1,hot,none,,fault kind=delay",
        "soon,1,20,broken,,explode",
        *(f"{second},,,x,," for second in range(30)),
        "40,,,,,advance seconds=1",
    )
    with pytest.raises(ModtwinError) as raised:
        Twin("altosonic-v", scenario=wrong)
    for words in (
        "row 1: unknown name 'flwo'; did you mean flow?",
        "row 1: ticket cannot be set",
        "row 2: temperature must be a number",
        "row 2: delay needs seconds",
        "row 3: 'soon' is not a time",
        "not 'broken'",
        "row 3: unknown action 'explode'",
        "row 34: a scenario cannot advance",
        "path1_fault has 11 more bad values",
    ):
        assert words in str(raised.value)


def test_a_plants_devices_each_play_it(table, tmp_path):
    table("time,holding0", "0,1", "10,2")
    (tmp_path / "plant.toml").write_text(
        '[devices.d]\ndevice = "blank"\ntcp = 0\nunits = "1-2"\nscenario = "day.csv"\nloop = true'
    )
    with Plant(tmp_path / "plant.toml", clock="manual") as plant:
        plant.advance(35)
        assert [twin.get("holding0") for twin in plant.values()] == [2, 2]


@needs_micropython
def test_its_length_takes_no_memory(start, table):
    def used(rows):
        twin = start("blank", scenario=table("time,0", *(f"{n},{n}" for n in range(rows))))
        twin.advance(rows - 500)
        assert twin.get("holding0") == rows - 500
        return twin.memory()["used"]

    assert abs(used(10_000) - used(1000)) < 20_000  # 9,000 rows are 200 kB of text
