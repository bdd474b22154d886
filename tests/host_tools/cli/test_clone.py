"""The command `clone`. The twin of its output must answer as its source does."""

import struct
from contextlib import closing

import pytest
from pymodbus import ModbusDeviceIdentification

from modtwin.maps.catalog import find_model
from tests.support import makers_lists
from tests.support.sheets import write_sheet
from tests.support.wires import Wire, open_socket


@pytest.fixture
def clone(cli, tmp_path):
    def clone(where, *words):
        path = tmp_path / "clone.csv"
        return path, cli("clone", *words, "--tcp", where, "--pause", 0, "--output", path)

    return clone


@pytest.fixture
def assert_same(start, connect):
    def assert_same(source, path, requests):
        wire = connect(start(path))
        with closing(Wire(open_socket(str(source)).detach(), "tcp")) as theirs:
            for request in requests:
                assert (request, wire.ask(request)) == (request, theirs.ask(request))

    return assert_same


def reads(functions, addresses, quantities):
    return [struct.pack(">BHH", f, a, q) for f in functions for a in addresses for q in quantities]


def test_a_pymodbus_server(plain_server, clone, assert_same, tmp_path):
    rows = [f"h{at},holding,{at},uint16,rw,{at * 257}" for at in (3, 4, 5, 9, 38)]
    rows += ["i,input,20,float32,r,1.5"]
    names = {"VendorName": "Acme", "ProductCode": "P-1", "MajorMinorRevision": "2.0"}
    identity = ModbusDeviceIdentification(info_name=names)
    server = plain_server(find_model(write_sheet(tmp_path, *rows)), identity=identity)
    path, said = clone(server, "--range", "0-39")
    assert "Function 3 (holding) reads 3-5, 9, 38. Other addresses get exception 02" in said
    assert "Acme, P-1, 2.0" in said
    assert "Addresses outside 0-39 were not tried" in said
    assert_same(server, path, [*reads((1, 2, 3, 4), range(38), (1, 3)), b"\x11"])


def test_a_twin_with_quirks_and_only_reads_reach_it(start, clone, assert_same, tmp_path):
    rows = ["a,holding,0,uint16,rw,7", "b,holding,600,float32,rw,NaN", "c,holding,20000,uint16,r,9"]
    above = ["gaps = zero", "one_map = yes", "max_read_registers = 100", "functions = 3 4 6 17 43"]
    code = "from devices.own.hooks import Behaviour\ndevice = Behaviour()\n"
    code += "device.on_function(6)(lambda _: 1 / 0)"  # an error in the twin fails the test
    twin = start(write_sheet(tmp_path, *rows, above=[*above, "model = M 2"], code=code))
    path, said = clone(twin.tcp)
    assert "One request reads up to 100 registers" in said
    notes = find_model(path).notes
    assert (notes.gaps, notes.one_map, notes.max_read_registers) == ("zero", True, 100)
    assert len(find_model(path).rows) == 3
    requests = reads((1, 2, 3, 4), (0, 1, 550, 19_901, 20_000, 20_001), (1, 100, 101))
    assert_same(twin.tcp, path, [*requests, b"\x11", "2B 0E 01 00", "2B 0E 02 00"])


def test_one_of_our_devices(start, clone, assert_same):
    twin = start("eilersen-5024g")
    path, _ = clone(twin.tcp, "--range", "0-49")
    answered = [(row.address, row.count) for row in find_model("eilersen-5024g").registers]
    assert_same(twin.tcp, path, [struct.pack(">BHH", 3, *span) for span in answered])


def test_with_a_map_the_live_values_become_its_defaults(
    start, connect, clone, assert_same, tmp_path
):
    known = tmp_path / "hoist.csv"
    known.write_text(makers_lists.EVERY_COLUMN.replace("status,", "# status,"), "utf-8")
    (tmp_path / "real.csv").write_text(makers_lists.EVERY_COLUMN, "utf-8")
    twin = start(tmp_path / "real.csv", set={"heat": 21.5, "flow": "0xFFFFFFFF", "trim": 8})
    connect(twin).write(2, 0x2020, 0x0041)
    path, said = clone(twin.tcp, known)
    assert "Write-only rows keep their default" in said
    model = find_model(path)
    assert [model.register(name).default for name in ("heat", "trim", "gear")] == [21.5, 8, 2]
    assert_same(twin.tcp, path, ["04 0000 000B", "03 0000 0004"])


def test_rows_that_the_device_lacks_are_named(start, clone, tmp_path):
    twin = start(write_sheet(tmp_path, "a,input,0,uint16,r,5"))
    known = write_sheet(tmp_path, "a,input,0,uint16", "b,input,1,uint16,r,3", name="known")
    path, said = clone(twin.tcp, known)
    assert "exception 02, illegal data address, and keep their default: b." in said
    assert [row.default for row in find_model(path).registers] == [5, 3]


def test_the_pause_stands_between_the_requests(cli, start, tmp_path, monkeypatch):
    path = write_sheet(tmp_path, "a,input,0,uint16", "b,input,5,uint16", "c,coil,0,bool")
    twin, pauses = start(path), []
    with monkeypatch.context() as patch:
        patch.setattr("time.sleep", pauses.append)
        cli("clone", path, "--tcp", twin.tcp, "--pause", 0.5, "--output", tmp_path / "out.csv")
    assert (sum(pauses), twin.get("modbus_requests")) == (1, 3)


def test_a_silent_device_and_a_wrong_range_write_nothing(cli, serve, tmp_path):
    silent = serve(lambda connection: [*iter(lambda: connection.recv(99), b"")])
    words = ("clone", "--tcp", silent, "--timeout", 0.02, "--output", tmp_path / "out.csv")
    assert "no reply from unit 1" in cli.complaint(*words)
    assert "--range must be like 0-999" in cli.complaint(*words, "--range", "9-0")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("device", ["mv210-202", "blank"])
def test_a_built_in_device_is_not_taken_for_a_map(cli, serve, tmp_path, device):
    flags = ("--tcp", serve(lambda _: None), "--output", tmp_path / "out.csv")
    assert f"{device} is a built-in device" in cli.complaint("clone", device, *flags)


def test_a_register_that_is_refused_once_is_not_added_again_for_its_bits(start, clone, tmp_path):
    hoist = tmp_path / "hoist.csv"
    hoist.write_text(makers_lists.EVERY_COLUMN, "utf-8")
    twin = start(hoist)
    twin.do("fault", kind="exception", function=4, count=2)  # the whole run, and then `status`
    path, said = clone(twin.tcp, hoist)
    assert "keep their default: status." in said
    assert [row.name for row in find_model(path).registers].count("status") == 1
