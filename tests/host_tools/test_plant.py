"""Several devices in one process."""

import json
import shutil
from contextlib import closing

import pytest

from modtwin import ModtwinError, Plant, Twin
from tests.support import ROOT, eventually, needs_posix
from tests.support.sheets import write_sheet
from tests.support.wires import Wire, open_socket, rtu_frame, write_request

BUS = """
[links.bus]
rtu = "pty"
baud = 115200
"""
TWO = (
    BUS
    + """
[devices.inputs]
device = "mv210-202"
link = "bus"
tcp = 0
set = { log_interval = 60 }

[devices.scale]
device = "eilersen-5024g"
link = "bus"
unit = 2
"""
)


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "plant.toml").write_text(text)
        return tmp_path / "plant.toml"

    return file


@pytest.fixture
def plant(file, cleanup):
    return lambda text, **options: cleanup.enter_context(Plant(file(text), **options))


def test_247_units_on_one_line_each_answer_as_themselves(plant, connect):
    units = plant(BUS + '[devices.m]\ndevice = "mv210-204"\nlink = "bus"\nunits = "1-247"')
    for unit in range(1, 248):
        units[f"m{unit}"].set(status=1000 + unit)
    wire = connect(units["m1"], "rtu")
    for unit in range(1, 248):
        assert wire.ask("03 F0B4 0001", unit) == b"\3\2" + (1000 + unit).to_bytes(2)
    assert wire.ignores("03 F0B4 0001", 248)
    assert wire.ignores(write_request(900, 77), 0)
    eventually(lambda: {twin.get("log_interval") for twin in units.values()} == {77})
    assert units["m1"].info()["errors"] == 0


def test_100_devices_on_tcp_each_answer_as_themselves(plant, connect):
    ports = plant(
        "".join(
            f'[devices.d{n}]\ndevice = "mv210-202"\ntcp = 0\nset.counter9 = {n}\n'
            for n in range(100)
        )
    )
    wires = [connect(twin) for twin in ports.values()]
    assert [wire.read_long(176) for wire in wires] == list(range(100))


@pytest.mark.parametrize("kind", ["tcp", "rtu_over_tcp"])
def test_a_gateways_units_share_a_port_and_stall_and_restart_alone(plant, cleanup, kind):
    gateway = plant(f'links.g.{kind} = 0\n[devices.m]\ndevice="mv210-202"\nlink="g"\nunits="4-5"')
    socket = open_socket(getattr(gateway["m5"], kind))
    wire = cleanup.enter_context(closing(Wire(socket.detach(), kind[:3])))
    gateway["m4"].do("fault", kind="delay", seconds=3600)
    gateway["m5"].set(log_interval=50)
    assert wire.ignores("03 0384 0001", 4)
    gateway["m4"].do("power_cycle")
    assert wire.ask("03 0384 0001", 5) == b"\3\2\0\x32"
    assert wire.ignores("03 0384 0001", 6)


def test_they_live_in_one_time_and_each_keeps_its_own_state(file, tmp_path):
    path = file('clock = "manual"\n[devices.m]\ndevice = "mv210-202"\ntcp = 0\nunits = "1-2"')
    with Plant(path, state=tmp_path / "state") as plant:
        for hertz, twin in enumerate(plant.values(), 1):
            twin.do("pulse", input=9, hz=hertz)
        plant.advance(9.9)
    with Plant(path, state=tmp_path / "state") as plant:
        assert [twin.get("counter9") for twin in plant.values()] == [10, 20]


@needs_posix
def test_the_command_line_runs_a_plant_and_reaches_each_device(cli, file):
    process = cli.spawn("run", "--config", file(TWO), "--control", 0, "--json", "--trace")
    facts = json.loads(process.stdout.readline())
    control = ("--control", facts["control"])
    assert facts["devices"]["scale"] == {
        "device": "eilersen-5024g",
        "unit": 2,
        "tcp": None,
        "udp": None,
        "tls": None,
        "serial": facts["serial"],
    }
    cli("set", "load=5", "--device", "scale", *control)
    assert cli("get", "gross", "--device", "scale", *control) == "gross=50\n"
    assert "--device inputs" in cli.complaint("get", "gross", *control)
    assert "did you mean scale?" in cli.complaint("get", "gross", "--device", "scal", *control)
    assert "did you mean gross?" in cli.complaint("get", "gros", "--device", "scale", *control)
    line = ("--rtu", facts["serial"], "--baud", 115200)
    assert cli.json("read", "mv210-202", "log_interval", *line) == {"log_interval": 60}
    assert "unit 1 (inputs)  read holding 900: log_interval" in process.stdout.readline()
    with Twin.connect(facts["control"], "scale") as scale:
        assert (scale.device, scale.unit) == ("eilersen-5024g", 2)


def test_the_example_runs_with_its_csv_beside_it(cli, connect, tmp_path):
    with Plant(ROOT / "examples/plant.toml") as plant:
        wire = connect(plant["meter11"], "rtu")
        wire.send(rtu_frame("11", 11))
        assert wire.reply(11)[0] == 17


def test_a_path_may_start_at_the_home_folder(file, tmp_path, monkeypatch):
    home = tmp_path / "home"
    write_sheet(home, "a,holding,0,uint16", name="pump")
    shutil.copy(ROOT / "tests/host_tools/config/COMS0300.DAT", home)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    pump = '[devices.pump]\ndevice = "~/pump.csv"\ntcp = 0\n'
    meter = '[devices.meter]\ndevice = "altosonic-v"\nconfig = "~/COMS0300.DAT"\ntcp = 0\n'
    with Plant(file(pump + meter)) as plant:
        assert [twin.device for twin in plant.values()] == ["pump", "altosonic-v"]


def test_flags_for_one_device_are_refused(cli, file):
    assert "--baud is for one device" in cli.complaint("run", "--config", file(TWO), "--baud", 1200)
    assert "--echo is for one device" in cli.complaint(
        "run", "--config", file(TWO), "--no-echo", "--control", 0
    )
    assert "leave mv210-202 out" in cli.complaint("run", "mv210-202", "--config", file(TWO))
    assert "goes after --config" in cli.complaint("run", file(TWO))
    assert "--config with a plant" in cli.complaint("run")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("unit = 2", "unit = 1", "inputs and scale are both unit 1 on bus"),
        ("unit = 2", "unit = 256", "devices.scale: --unit must be from 1 to 255"),
        ("unit = 2", 'unit = "2"', "devices.scale.unit must be a whole number"),
        ("unit = 2", 'units = "9-2"', "a range within"),
        ("unit = 2", "uint = 2", "did you mean unit?"),
        ('link = "bus"\nunit', 'link = "buss"\nunit', "did you mean bus?"),
        ('link = "bus"\nunit', "unit", "no master can reach it"),
        ("eilersen-5024g", "eilersen", "did you mean eilersen-5024g?"),
        ("eilersen-5024g", "none.csv", "none.csv"),
        ("log_interval = 60", "log_interval = 1", "inputs: log_interval must be"),
        ("log_interval", "log_intervall", "inputs: unknown name 'log_intervall'; did you mean"),
        ("devices.scale", 'devices."../up"', "is not a valid name"),
        ("devices.scale", "devices.INPUTS", "two devices are named"),
        ('"pty"', '"pty:~\\u0000"', "links.bus.rtu has a NUL"),
        ('"pty"', '""', "links.bus.rtu is empty"),
        ("baud = 115200", "tcp = 0", "exactly one of"),
        ("[links.bus]", "[links.safe]\ntls = 0\n[links.bus]", "links.safe: tls needs a cert"),
        ("baud = 115200", 'format = "9N1"', "links.bus: --format 9N1"),
        ("[links.bus]", "[links.spare]\ntcp = 0\n[links.bus]", "no device is on links.spare"),
        ("[links.bus]", "format = 2\n[links.bus]", "plant format 1, not 2"),
        ("[links.bus]", "[links.bus", "not valid TOML"),
        pytest.param("115200", "9" * 5000, "a number that is too long", id="long number"),
        pytest.param("115200", "[" * 5000, "brackets too deep", id="deep brackets"),
        ("eilersen-5024g", r"a\u0000.csv", "devices.scale: device has a NUL character"),
    ],
)
def test_an_error_is_named(file, old, new, said):
    with pytest.raises(ModtwinError) as raised:
        Plant(file(TWO.replace(old, new).replace('"pty"', '"loop://"')))  # Windows has no pty
    assert said in str(raised.value)


def test_a_plant_has_a_limit(file):
    many = "".join(f'[devices.{n}]\ndevice="thyro-p"\ntcp=0\nunits="1-247"\n' for n in "abc")
    with pytest.raises(ModtwinError, match="at most 500 devices"):
        Plant(file(many))
    with pytest.raises(ModtwinError, match="at most 1000 links"):
        Plant(file(TWO + "".join(f"[links.a{n}]\ntcp=0\n" for n in range(1000))))
