"""`check` passes on every twin, in any state, and leaves it as it was."""

import pytest
from pymodbus import FramerType

from modtwin.check.devices import TABLES
from modtwin.maps.catalog import all_models
from tests.support import SAMPLE, eventually
from tests.support.sheets import write_sheet

MODELS = [*all_models().values(), SAMPLE]

# From the specification, and not from the product's own list.
READ_FUNCTIONS = {1, 2, 3, 4, 7, 11, 12, 17, 20, 24}
OTHER_READS = (b"\x08\x00\x00", b"\x08\x00\x0b", b"\x2b\x0e")

# What the ALTOSONIC V keeps of any refused request.
MESSAGES = ("message", "system_warning", "warning_count")


def details(report, outcome):
    return {r.check.behaviour: r.detail for r in report.results if r.outcome == outcome}


def registers(twin, model):
    """Read the twin's registers over the control channel, a few at a time."""
    names = [r.name for r in model.registers if not any(word in r.name for word in MESSAGES)]
    parts = [twin.get_all(names[at : at + 60]) for at in range(0, len(names), 60)]
    return {name: value for part in parts for name, value in part.items()}


def writes(requests):
    return [r for r in requests if r[0] not in READ_FUNCTIONS and not r.startswith(OTHER_READS)]


def test_every_shipped_model_has_checks_of_its_own():
    assert {model.behaviour for model in all_models().values()} == set(TABLES)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_it_passes_writes_only_when_told_and_leaves_all_as_it_was(model, start, relay, check):
    twin = start(model)
    before = registers(twin, model)
    server = relay(twin)
    report = check(model, tcp=server.tcp, silence=0.01)
    assert details(report, "failed") == {}
    assert len(details(report, "passed")) > 10
    assert len(server.requests) > 20
    assert writes(server.requests) == []
    eventually(lambda: not twin.request("masters"))  # the relay has closed its connections

    spares = {"spare_register": "trim", "spare_coil": "coil20"} if model is SAMPLE else {}
    report = check(model, tcp=twin.tcp, write=True, **spares)
    assert details(report, "failed") == {}
    excuses = ("stands still", "no log file", "mode 4", "has no function", "other masters")
    skips = details(report, "skipped").values()
    assert [why for why in skips if not any(excuse in why for excuse in excuses)] == []
    assert registers(twin, model) == before


@pytest.mark.parametrize("mode", ["rtu", "ascii"])
def test_it_passes_on_a_serial_line(mode, start, check):
    twin = start("mv210-202", **{mode: "pty"}, baud=115200, unit=17)
    report = check("mv210-202", **{mode: twin.serial}, write=True, unit=17, silence=0.05)
    assert details(report, "failed") == {}
    assert any("checksum" in behaviour for behaviour in details(report, "passed"))


def test_through_a_gateway_it_passes_and_no_write_reaches_the_line(start, gateway, check):
    url, sent = gateway(start("altosonic-v", rtu="pty", baud=115200, set={"modicon": 0}))
    assert details(check("altosonic-v", rtu=url, silence=0.15), "failed") == {}
    assert len(sent) > 20
    assert writes(frame[1:] for frame in sent) == []
    report = check("altosonic-v", rtu=url, write=True, only="Function 6 carries")
    assert [result.outcome for result in report.results] == ["passed"]


def test_an_mv210_that_is_counting(start, check):
    settings = {"mode1": 3, "mode2": 2, "mode4": 4, "debounce9": 1, "time_zone": -60}
    settings |= {"safe_state_timeout": 60, "subnet_mask": "255.255.0.0", "device_name": "Hall 3"}
    twin = start("mv210-202", clock="real", set=settings)
    for number in (1, 2, 9, 20):
        twin.do("pulse", input=number, hz=37)
    twin.do("turn", input=3, hz=5000, count=-1_000_000)
    report = check("mv210-202", tcp=twin.tcp, write=True)
    assert details(report, "failed") == {}
    passed = " ".join(details(report, "passed"))
    assert all(words in passed for words in ("milliseconds", "encoder"))
    report = check("mv210-202", tcp=twin.tcp, only="four connections", silence=10)
    assert [result.outcome for result in report.results] == ["passed"]
    assert twin.get_all(list(settings)) == settings


@pytest.mark.parametrize("seconds", [100, 7200])
def test_an_mv210_that_has_a_log(seconds, start, check):
    twin = start("mv210-212")
    twin.advance(seconds)
    report = check("mv210-212", tcp=twin.tcp, write=True, only="file")
    assert [result.outcome for result in report.results] == ["passed"] * 6


def test_an_mv210_that_has_other_masters_and_is_setting_its_clock(start, connect, check):
    twin = start("mv210-204")
    connect(twin).write(0xF07F, 1)
    report = check("mv210-204", tcp=twin.tcp, write=True)
    assert details(report, "failed") == {}
    assert "would set the clock" in " ".join(details(report, "skipped").values())
    assert "other masters" in " ".join(details(report, "skipped").values())


def test_a_thyro_p_under_load_keeps_its_output_and_saves_nothing(start, connect, relay, check):
    twin = start("thyro-p-mc", set={"word_order": "low", "master_timeout": 0, "in1": 1})
    connect(twin).write(0x1000, 8192)
    twin.advance(30)
    before = registers(twin, all_models()["thyro-p-mc"])
    assert before["ch1_power_l1"] > 0
    server = relay(twin)
    report = check("thyro-p-mc", tcp=server.tcp, write=True)
    assert details(report, "failed") == {}
    assert "word_order=low" in " ".join(details(report, "passed").values())
    assert registers(twin, all_models()["thyro-p-mc"]) == before
    written = {int.from_bytes(request[1:3]) for request in writes(server.requests)}
    assert {at % 0x1000 for at in written - {0x7000}} == {0x2A4, 0x380, 0x386, 0x388, 0x389, 0x3BF}


def test_an_eilersen_keeps_its_limits_and_gets_no_command(start, connect, relay, check):
    twin = start("eilersen-5024g", set={"load": -67.2, "decimals": 2, "weight_unit": "lbs"})
    wire = connect(twin)
    wire.write(0, 3, 4, 0x1170, 1)  # a coarse limit of 70000
    wire.write(0, 0x0201, 4, 0, 0, 1 << 1)  # tare, and go on reading the limit
    before = wire.read(0, 14)
    server = relay(twin)
    report = check("eilersen-5024g", tcp=server.tcp, write=True)
    assert (details(report, "failed"), details(report, "skipped")) == ({}, {})
    assert wire.read(0, 14) == before
    assert before[9:11] == [0x1170, 1]
    spans = [(int.from_bytes(r[1:3]), int.from_bytes(r[3:5])) for r in writes(server.requests)]
    assert [(at, count) for at, count in spans if at <= 4 < at + count] == []


@pytest.mark.parametrize(
    ("registers_0_to_4", "excuse"),
    [((0, 0, 0, 0, 1 << 2), "it is dosing"), ((3, 3, 500, 0, 0), "holds a change request")],
)
def test_a_busy_eilersens_parameters_are_left_alone(
    registers_0_to_4, excuse, start, connect, check
):
    twin = start("eilersen-5024g")
    wire = connect(twin)
    wire.write(0, 3, 3, 500, 0)
    wire.write(0, *registers_0_to_4)
    names = [name for name in twin.names() if not name.startswith("modbus_")]
    before = twin.get_all(names)
    report = check("eilersen-5024g", tcp=twin.tcp, write=True)
    assert details(report, "failed") == {}
    assert excuse in details(report, "skipped")["The unit is 0, 1 or 2"]
    assert twin.get_all(names) == before


@pytest.mark.parametrize(
    "settings",
    [
        {"flow": 1200, "temperature": 22, "reversed": 1, "fluid_type": 3, "flag_hold": 0},
        {"flow": -9000, "modicon": 0, "datafield_reversed6": 1, "path2_fault": "path"},
        {"flow": 3000, "process_total": 999_999_900, "batch_mode": "continuous", "pressure": 400},
    ],
)
def test_an_altosonic_with_flow_and_other_settings(settings, start, check):
    twin = start("altosonic-v", clock="real", set=settings)
    report = check("altosonic-v", tcp=twin.tcp, write=True)
    assert details(report, "failed") == {}
    found = " ".join(details(report, "passed").values())
    assert ("modicon=0" in found) == ("modicon" in settings)
    assert ("datafield_reversed6=1" in found) == any("reversed" in name for name in settings)
    assert twin.get_all(["api_enable", "jet_density", "crude_density_changed"]) == {
        "api_enable": 0,
        "jet_density": 813.25,
        "crude_density_changed": 0,
    }


def test_an_altosonic_whose_fields_were_moved_needs_their_starts(start, check):
    moved = {"datafield_start2": "1128", "datafield_start3": "3001", "datafield_start5": "0"}
    twin = start("altosonic-v", set=moved)
    assert details(check("altosonic-v", tcp=twin.tcp, write=True, **moved), "failed") == {}
    assert details(check("altosonic-v", tcp=twin.tcp, only="seven fields"), "failed")


def test_check_reaches_pymodbus_with_rtu_on_tcp(check, plain_server):
    url = f"socket://{plain_server(SAMPLE, FramerType.RTU)}"
    for words in ("register of the map", "Function 8", "Function 17", "Function 22", "Function 23"):
        results = check(SAMPLE, rtu=url, write=True, only=words).results
        assert {result.outcome for result in results} == {"passed"}, results


@pytest.mark.parametrize(
    "note",
    [
        "max_read_registers = 4",
        "max_write_registers = 4",
        "functions = 1 3 5 6",
        "functions = 1 3 15 16",
        "functions = 1 3",
    ],
)
def test_a_device_is_held_only_to_what_its_map_says(note, start, cli, tmp_path):
    rows = ("tag,holding,0,string16,rw", "model,holding,8,string16,r", "a,holding,16,uint16,rw")
    path = write_sheet(tmp_path, *rows, "relay,coil,0,bool,rw", above=[note])
    flags = ("--write", "--set", "spare_register=a", "--set", "spare_coil=relay")
    report = cli.json("check", path, "--tcp", start(path).tcp, "--silence", 0.03, *flags)
    assert report["failed"] == 0
    passed = [each["behaviour"] for each in report["checks"] if each["result"] == "passed"]
    assert ("A new value reads back" in passed) == ("max" in note or "16" in note)
