import json
import os
import shlex
import signal
import socket
import subprocess
import sys

import pytest

from modtwin import Twin
from tests.support import eventually, needs_micropython, needs_posix
from tests.support.wires import is_serving

FREE_PORTS = ("--tcp", 0, "--control", 0)
WINDOWS = sys.platform == "win32"
KILLED = 1 if WINDOWS else -9


@needs_micropython
def test_run_json_says_where_it_serves_and_on_what(cli):
    process = cli.spawn("run", "mv210-204", *FREE_PORTS, "--rtu", "pty", "--set", "di3=1", "--json")
    facts = json.loads(process.stdout.readline())
    assert " ".join(facts) == "device runtime pid tcp udp tls serial control panel"
    assert facts["runtime"].startswith("micropython 1.")
    assert facts["pid"] != process.pid
    assert facts["tcp"].startswith("127.0.0.1:")
    assert cli.json("read", "mv210-204", "input_mask", "--rtu", facts["serial"]) == {
        "input_mask": 4
    }


@pytest.mark.parametrize(
    "links",
    [FREE_PORTS, pytest.param(("--ascii", "pty", "--control", 0, "--unit", 9), marks=needs_posix)],
)
def test_the_commands_that_run_suggests_work(cli, links):
    process = cli.spawn("run", "mv210-202", *links, "--runtime", "cpython")
    assert "running on cpython 3." in process.stdout.readline()
    while not process.stdout.readline().startswith("Try"):
        assert process.poll() is None
    for _ in range(2):
        line = process.stdout.readline().strip()
        assert b"counter1" in subprocess.check_output(line if WINDOWS else shlex.split(line))


@pytest.mark.parametrize("runtime", [(), ("--runtime", "cpython")])
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 0), ("SIGTERM", 0), ("kill", KILLED)])
def test_the_firmware_never_outlives_its_launcher(cli, stop, status, runtime):
    process = cli.spawn("run", "mv210-202", *FREE_PORTS, *runtime, "--json")
    facts = json.loads(process.stdout.readline())
    process.kill() if stop == "kill" else cli.stop(process, getattr(signal, stop))
    assert (process.wait(20), process.stderr.read()) == (status, "")
    eventually(lambda: not is_serving(facts["tcp"]))


def test_the_launcher_says_when_its_firmware_has_died(cli):
    process = cli.spawn("run", "mv210-202", *FREE_PORTS, "--json")
    os.kill(json.loads(process.stdout.readline())["pid"], 9)
    assert process.wait(20) == 1
    assert ("exit status 9" if WINDOWS else "killed by signal 9") in process.stderr.read()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("mv210-220", "did you mean mv210-2"),
        ("mv210-202 --set countr1=5", "did you mean counter1?"),
        ("mv210-202 --set di1=7", "di1 must be 0 or 1"),
        ("mv210-202 --set di1", "expected NAME=VALUE"),
        ("mv210-202 --rtu /dev/ttyNONE", "does not exist"),
        ("mv210-202 --state=", "--state is empty"),
        ("mv210-202 --rtu=", "--rtu is empty"),
        pytest.param("mv210-202 --rtu /dev/null", "not a serial port", marks=needs_posix),
        ("mv210-202 --rtu pty --ascii pty", "only one of"),
        ("mv210-202 --rtu pty --format 7E1", "RTU needs 8 data bits"),
        ("mv210-202 --format 8X1", "as in 8N1"),
        ("mv210-202 --tcp 70000", "up to 65535"),
        ("mv210-202 --unit 256", "from 1 to 255"),
        ("mv210-202 --baud fast", "--baud"),
        ("mv210-202 --clock manuel", "did you mean manual?"),
        pytest.param("mv210-202 --runtime /bin/true", "not MicroPython", marks=needs_posix),
        ("mv210-202 --tpc 1", "--tcp"),
    ],
)
def test_bad_input_gets_one_line(cli, words, complaint):
    assert complaint in cli.complaint("run", *FREE_PORTS, *words.split())


@pytest.mark.parametrize("flag", ["--tcp", "--control"])
def test_a_port_in_use_is_named_with_its_flag(cli, flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        complaint = cli.complaint("run", "mv210-202", *FREE_PORTS, flag, port)
    assert f"{port}: the port is in use" in complaint
    assert flag in complaint


def test_run_keeps_its_state_through_sigterm(cli, tmp_path):
    words = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--json", "--state", tmp_path)
    process = cli.spawn(*words, "--set", "counter9=7")
    process.stdout.readline()
    assert "another twin" in cli.complaint(*words)
    cli.stop(process)
    assert process.wait() == 0
    with Twin("mv210-202", state=tmp_path) as twin:
        assert twin.get("counter9") == 7
