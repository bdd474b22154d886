"""`devices`, `registers`, `get`, `set` and `do`."""

from modtwin import Twin
from tests.support.sheets import write_sheet


def test_devices_and_registers(cli):
    assert {f"mv210-{n}" for n in (202, 204, 212, 214)} <= set(cli("devices").split())
    assert "counter20" in cli("registers", "mv210-204")
    rows = {row["name"]: row for row in cli.json("registers", "mv210-204")}
    assert (rows["reset19"]["address"], rows["log_interval"]["max"]) == (242, 3600)
    assert "mode1" not in rows


def test_get_set_and_do(cli, start):
    control = ("--control", start().control)
    assert cli("set", "di1=1", "serial_number=007", *control) == ""
    assert cli("do", "pulse", "input=9", "hz=400", "count=100", *control) == ""
    cli("do", "advance", "seconds=1", *control)
    assert cli("get", "counter9", "di1", *control) == "counter9=100\ndi1=1\n"
    assert cli.json("get", *control)["serial_number"] == "007"
    assert "pulse count=… duty=… hz=… input=…" in cli("do", *control)


def test_get_shows_all_values_however_long_their_names(cli, start, tmp_path):
    values = {f"{'Температура_' * 5}{number}": number for number in range(70)}
    rows = [f"{name},holding,{number},uint16,rw,{number}" for name, number in values.items()]
    twin = start(write_sheet(tmp_path, *rows))
    assert cli.json("get", "--control", twin.control).items() >= values.items()


def test_an_unknown_name_gets_the_nearest_known_one(cli, start):
    control = ("--control", start().control)
    assert "did you mean mac_address?" in cli.complaint("get", "mac_adress", *control)
    assert "did you mean pulse?" in cli.complaint("do", "puls", *control)
    assert "did you mean count?" in cli.complaint("do", "pulse", "cuont=1", *control)


def test_no_twin_and_the_wrong_port_are_told_apart(cli):
    with Twin("mv210-202") as twin:
        assert "is that its control port?" in cli.complaint("get", "--control", twin.tcp)
    assert "start one with `modtwin run`" in cli.complaint("get", "--control", twin.control)
