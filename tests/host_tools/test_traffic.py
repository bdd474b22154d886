"""--trace, --pcap and the counts."""

import json
import signal
import subprocess
import time

import pytest

from modtwin import Twin
from tests.support import eventually, needs_program
from tests.support.wires import Wire, ascii_frame, open_socket, rtu_frame, tcp_frame

READ = "03 00B0 0002"
COUNTS = ["modbus_requests", "modbus_exceptions", "modbus_dropped"]


def said(twin, count):
    """The last lines of its trace, from the arrow on."""
    return [line.split(" ", 4)[4] for line in twin.trace(count)]


def test_frames_are_decoded_with_names_and_values(wired):
    twin, wire = wired(record=True, set={"counter9": 70_000})
    before = time.time()
    wire.ask(READ)
    wire.write(20, 0x0005, 0x0A00)
    wire.ask("06 0384 0001")
    wire.ask("04 00A1 0014")
    assert said(twin, 8) == [
        "→ unit 1  read holding 176-177: counter9",
        "← unit 1  counter9=70000",
        "→ unit 1  write holding 20-21: ip_address='10.0.0.5'",
        "← unit 1  written",
        "→ unit 1  write holding 900: log_interval=1",
        "← unit 1  EXCEPTION 03, illegal data value (a value is out of range)",
        "→ unit 1  read input 161-180: counter1 … counter11",
        "← unit 1  counter1=[0000] "
        + " ".join(f"counter{n}=0" for n in range(2, 9))
        + " … and 3 more",
    ]
    first = twin.frames()[0]
    assert (first.data, before - 1 < first.time < time.time()) == (wire.frame(READ), True)
    assert list(twin.get_all(COUNTS).values()) == [4, 1, 0]


def test_reads_are_counted_on_the_fast_path_too_and_not_recorded(start, connect):
    twin = start()
    wire = connect(twin)
    for _ in range(5):
        wire.ask(READ)
    assert (twin.get("modbus_requests"), twin.frames()) == (5, [])
    twin.request("traffic", record=2)
    for _ in range(5):
        wire.ask(READ)
    assert (twin.get("modbus_requests"), len(twin.frames())) == (10, 4)


@pytest.mark.parametrize(
    ("transport", "data", "why"),
    [
        ("rtu", rtu_frame(READ)[:-1] + b"\0", "its checksum is wrong"),
        ("rtu", b"\1\3", "too short"),
        ("rtu", b"\x55" * 300, "longer than any frame"),
        ("rtu", rtu_frame(READ, 7), "unit 7  read holding 176-177 DROPPED: it is for another unit"),
        ("rtu", rtu_frame(READ, 0), "a read cannot be broadcast"),
        ("rtu", rtu_frame("83 02"), "does the line echo?"),
        ("ascii", ascii_frame(READ).replace(b"B0", b"B1"), "its checksum is wrong"),
        ("tcp", tcp_frame(READ, 255), "it is for another unit"),
        ("tcp", tcp_frame(READ, protocol=1), "protocol id is not 0"),
        ("tcp", tcp_frame(READ + "00"), "its length is wrong for its function"),
        ("tcp", b"GET / HTTP/1", "it is not Modbus TCP"),
    ],
)
def test_it_says_why_a_frame_was_dropped(start, connect, transport, data, why):
    twin = start(record=True, **({} if transport == "tcp" else {transport: "pty"}))
    connect(twin, transport).send(data)
    eventually(twin.frames)
    (frame,) = twin.frames()
    assert (frame.is_dropped, frame.data, twin.get("modbus_dropped")) == (True, data[-256:], 1)
    assert why in twin.trace()[0]


def test_a_gap_in_a_request_is_named_as_such(start, connect):
    twin = start(record=True, rtu="pty")
    wire = connect(twin, "rtu")
    wire.send(rtu_frame(READ)[:5])
    eventually(twin.frames)
    wire.send(rtu_frame(READ)[5:])
    eventually(lambda: len(twin.frames()) == 2)
    assert "cut it from the bytes before" in twin.trace()[1]


def test_a_master_that_finds_no_slot_shows(start, connect):
    twin = start(record=True)
    for _ in range(4):
        connect(twin).ask(READ)
    assert connect(twin).receive() == b""
    assert "no free connection" in twin.trace()[-1]
    assert len({master["peer"] for master in twin.request("masters")}) == 4


def test_a_device_that_is_the_master_shows_its_polls(start, connect):
    values = {"role": "master", "poll_blocks": "7,7500,0,1,3,0,1"}
    twin = start("altosonic-v", rtu="pty", set=values, record=True)
    request = connect(twin, "rtu").exactly(8)
    assert request in [frame.data for frame in twin.frames() if frame.direction == "request"]


def tshark(path, *fields):
    command = ["tshark", "-n", "-r", path, "-o", "tcp.check_checksum:TRUE", "-T", "fields"]
    command += ["-o", "ip.check_checksum:TRUE", *(f"-e{field}" for field in fields)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in printed.splitlines()]


@needs_program("tshark")
@pytest.mark.parametrize("line", ["rtu", "ascii"])
def test_tshark_decodes_the_capture(tmp_path, connect, line):
    with Twin("mv210-202", pcap=tmp_path / "a.pcap", set={"counter9": 7}, **{line: "pty"}) as twin:
        for transport in ("tcp", line):
            wire = connect(twin, transport)
            wire.ask(READ)
            wire.ask("03 0000 0001")
            assert wire.ignores(READ, unit=9)
    fields = ("func_code", "reference_num", "regval_uint16", "exception_code")
    rows = tshark(tmp_path / "a.pcap", *(f"modbus.{f}" for f in fields), "frame.comment")
    assert rows == 2 * [
        ["3", "176", "", "", ""],
        ["3", "", "7,0", "", ""],
        ["3", "0", "", "", ""],
        ["3", "", "", "2", "it touches an address that the device lacks"],
        ["3", "176", "", "", "dropped: it is for another unit"],
    ]
    checks = tshark(tmp_path / "a.pcap", "ip.checksum.status", "tcp.checksum.status", "_ws.expert")
    assert checks[:3] == [["1", "1", ""]] * 3


def test_run_traces_after_its_json_line_and_to_the_last_frame(cli):
    process = cli.spawn("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--trace")
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    for _ in range(300):
        wire.ask(READ)
    wire.close()
    process.terminate()
    printed, complaints = process.communicate()
    assert (printed.count("counter9=0\n"), complaints, process.returncode) == (300, "", 0)


def test_trace_follows_a_twin_that_runs_already(start, connect, cli):
    twin = start(set={"device_name": "\x1b[2J"})
    wire = connect(twin)
    process = cli.spawn("trace", "--control", twin.control)
    eventually(lambda: wire.read(0xF000, 16) and twin.frames(), seconds=60)
    assert "device_name" in process.stdout.readline()
    assert "device_name='\\x1b[2J'" in process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert (process.wait(), twin.request("traffic")["recording"]) == (0, 0)


def test_run_stops_also_if_nobody_reads_its_trace(cli):
    process = cli.spawn("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--trace")
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    for _ in range(1500):
        wire.ask(READ)
    wire.close()
    process.terminate()
    assert process.wait(60) == 0


def test_a_capture_that_cannot_be_written_is_named(cli, tmp_path):
    words = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--pcap", tmp_path / "no/a.pcap")
    assert "check --pcap" in cli.complaint(*words)
