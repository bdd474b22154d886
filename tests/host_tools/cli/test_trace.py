"""`trace`, and --trace and --pcap of `run`."""

import json
import signal
import sys

from tests.support import eventually
from tests.support.wires import Wire, open_socket

READ = "03 00B0 0002"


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
    impatient = (
        "import modtwin.traffic.monitor as m; m._CLOSE_TIMEOUT_S = 0.1; import modtwin.__main__"
    )
    words = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--trace")
    process = cli.spawn(*words, program=[sys.executable, "-c", impatient])
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    for _ in range(1500):
        wire.ask(READ)
    wire.close()
    process.terminate()
    assert process.wait(60) == 0


def test_a_capture_that_cannot_be_written_is_named(cli, tmp_path):
    words = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--pcap", tmp_path / "no/a.pcap")
    assert "check --pcap" in cli.complaint(*words)


def test_a_stopped_trace_still_takes_the_last_frames(start, connect, cli, tmp_path):
    twin = start()
    wire = connect(twin)
    process = cli.spawn("trace", "--control", twin.control, "--quiet", "--pcap", tmp_path / "a")
    eventually(lambda: twin.request("traffic")["recording"], seconds=60)
    for _ in range(500):
        wire.read(700)
    wire.write(900, 0x0DEF)
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("", 0)
    assert bytes.fromhex("02 0DEF") in (tmp_path / "a").read_bytes()
