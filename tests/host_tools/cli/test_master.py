"""`read` and `write`, against twins and a pymodbus server."""

import json
import signal
import socket
import subprocess
import sys

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from modtwin.maps.catalog import find_model
from tests.host_tools.conftest import MODTWIN
from tests.support import ROOT, SAMPLE, eventually, needs_posix
from tests.support.sheets import METER


def test_names_patterns_and_addresses_are_read_and_decoded(cli, start, transport):
    line = {} if transport == "tcp" else {transport: "pty"}
    twin = start(set={"counter1": 70_000}, **line)
    where = (f"--{transport}", twin.serial or twin.tcp)
    cli("write", "mv210-202", "time_zone=-60", "gateway=10.0.0.1", "gate[12]=0x3", "96=1", *where)
    found = cli.json("read", "mv210-202", *where)
    assert found == twin.get_all(list(found))
    assert [found[name] for name in ("time_zone", "gateway", "gate2", "debounce1")] == [
        -60,
        "10.0.0.1",
        3,
        1,
    ]
    assert cli("read", "mv210-202", "160", *where).split()[-5:] == [
        "160",
        "counter1",
        "70000",
        "1170",
        "0001",
    ]
    assert cli.json("read", "160-161", *where) == {"160": 0x1170, "161": 1}
    assert cli.json("read", "0xA0", "--type", "uint32", "--word-order", "low", *where) == {
        "160": 70_000
    }


def test_it_works_against_a_pymodbus_server(cli, cleanup):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen([sys.executable, ROOT / "bench/pymodbus_server.py", str(port)])
    cleanup.enter_context(server)
    cleanup.callback(server.kill)
    judge = cleanup.enter_context(ModbusTcpClient("127.0.0.1", port=port))
    eventually(judge.connect)
    cli("write", "10=0.1", "--type", "float32", "--tcp", port)
    assert judge.read_holding_registers(10, count=2).registers == [0x3DCC, 0xCCCD]
    assert cli.json("read", "10", "--type", "float32", "--tcp", port) == {"10": 0.1}
    assert len(cli.json("read", "0-255", "--tcp", port)) == 256


def test_a_device_with_no_function_6_is_written_with_16(cli, start):
    where = ("--tcp", start("eilersen-5024g", set={"load": 67.2}).tcp)
    cli("write", "eilersen-5024g", "request=0x0100", *where)
    assert cli.json("read", "eilersen-5024g", "actual_value", *where) == {"actual_value": 672}


def test_bits(cli, start):
    where = ("--tcp", start(SAMPLE).tcp, "--table", "coil")
    cli("write", "19=0", *where)
    cli("write", "20=1", "--multiple", *where)
    assert list(cli.json("read", "19-28", *where).values()) == [0, 1, 1, 1, 0, 0, 1, 1, 1, 1]


def test_registers_of_several_tables_are_told_apart(cli, start):
    words = ("read", METER, "--tcp", start(METER).tcp)
    rows = [line.split()[:3] for line in cli(*words, "relay", "voltage").splitlines()]
    assert rows[-2:] == [["coil", "0", "relay"], ["input", "0", "voltage"]]
    assert "input" not in cli(*words, "voltage")


def test_watch_follows_a_value_through_a_restart(cli, start):
    twin = start()
    watch = cli.spawn(
        "read", "mv210-202", "counter9", "--tcp", twin.tcp, "--watch", "--json", "--interval", 0.02
    )
    assert json.loads(watch.stdout.readline()) == {"counter9": 0}
    twin.do("power_cycle")
    twin.set(counter9=5)
    eventually(lambda: json.loads(watch.stdout.readline()) == {"counter9": 5})
    cli.stop(watch, signal.SIGINT)
    assert watch.wait(20) == 0


@needs_posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_watch_stops_in_order_also_in_a_scripts_background(cli, start, stop):
    as_with_ampersand = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *MODTWIN]
    watch = cli.spawn("read", 51, "--tcp", start().tcp, "--watch", program=as_with_ampersand)
    assert watch.stdout.readline().startswith("Address")
    watch.send_signal(getattr(signal, stop))
    assert watch.wait(20) == 0


def test_an_empty_port_does_not_send_a_write_elsewhere(cli, start):
    twin = start(rtu="pty")
    write = ("write", "mv210-202", "log_interval=60")
    assert "--rtu is empty" in cli.complaint(*write, "--rtu", "", "--tcp", twin.tcp)
    assert "--tcp is empty" in cli.complaint(*write, "--tcp", "", "--rtu", twin.serial)
    assert twin.get("modbus_requests") == 0


def test_bad_input_and_refusals_get_one_line(cli, start):
    tcp = ("--tcp", start().tcp)
    for words, complaint in {
        "read mv210-202 countr9": "did you mean counter9?",
        "read counter9": "needs its device first",
        "read 0": "refused to read 0: exception 02, illegal data address",
        "read mv210-202 time --type int16": "are for addresses",
        "read 70000": "outside 0 to 65535",
        "read 51 --unit 2 --timeout 0.1": "no reply from unit 2",
        "read 51 --type flaot32": "did you mean float32?",
        "write mv210-202 mode1=9": "exception 03",
        "write mv210-202 mode1=-1": "from 0 to 65535",
        "write mv210-202 gateway=x": "IPv4 address",
        "write 1=1 --table input": "no function that writes",
    }.items():
        assert complaint in cli.complaint(*words.split(), *tcp)


def test_read_and_write_reach_pymodbus_with_rtu_on_tcp(command, plain_server):
    where = ("--rtu", f"socket://{plain_server(find_model('mv210-202'), FramerType.RTU)}")
    command("write", "mv210-202", "time_zone=-60", "gateway=10.0.0.1", *where)
    found = json.loads(command("read", "mv210-202", "--json", *where)[1])
    assert [found[name] for name in ("time_zone", "gateway", "log_interval")] == [
        -60,
        "10.0.0.1",
        30,
    ]
