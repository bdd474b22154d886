"""`trace`, and --trace and --pcap of `run`."""

import errno
import json
import signal
import sys
import threading
import time

from modtwin import Twin
from tests.support import eventually, needs_posix
from tests.support.wires import PATIENCE, Wire, open_socket

READ = "03 00B0 0002"


def test_run_traces_after_its_json_line_and_to_the_last_frame(cli):
    process = cli.spawn("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--trace")
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    for _ in range(300):
        wire.ask(READ)
    wire.close()
    cli.stop(process)
    printed, complaints = process.communicate()
    assert (printed.count("counter9=0\n"), complaints, process.returncode) == (300, "", 0)


def test_trace_follows_a_twin_that_runs_already(start, connect, cli):
    twin = start(set={"device_name": "\x1b[2J"})
    wire = connect(twin)
    process = cli.spawn("trace", "--control", twin.control)
    eventually(lambda: wire.read(0xF000, 16) and twin.frames(), seconds=60)
    assert "device_name" in process.stdout.readline()
    assert "device_name='\\x1b[2J'" in process.stdout.readline()
    cli.stop(process, signal.SIGINT)
    assert (process.wait(), twin.request("traffic")["recording"]) == (0, 0)


@needs_posix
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
    cli.stop(process)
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
    cli.stop(process, signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("", 0)
    assert bytes.fromhex("02 0DEF") in (tmp_path / "a").read_bytes()


@needs_posix
def test_a_closed_terminal_loses_no_frame_of_the_capture(cli, tmp_path):
    words = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--pcap", tmp_path / "a")
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    process = cli.spawn(*words)
    signal.signal(signal.SIGHUP, before)
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    wire.write(900, 0x0DEF)
    for _ in range(2):  # from the shell, and from the kernel
        process.send_signal(signal.SIGHUP)
        time.sleep(0.001)
    wire.close()
    assert process.communicate()[1] == ""
    assert bytes.fromhex("02 0DEF") in (tmp_path / "a").read_bytes()


def test_a_trace_that_cannot_be_written_does_not_end_the_capture(connect, tmp_path, capfd):
    failed = threading.Event()

    def full_disk(line):
        failed.set()
        raise OSError(errno.ENOSPC, "No space left on device")

    with Twin("mv210-202", trace=full_disk, pcap=tmp_path / "a") as twin:
        wire = connect(twin)
        wire.ask(READ)
        assert failed.wait(PATIENCE)
        wire.write(900, 0x0DEF)
    assert bytes.fromhex("02 0DEF") in (tmp_path / "a").read_bytes()
    assert capfd.readouterr().err.strip() == "modtwin: the trace ends here: No space left on device"
