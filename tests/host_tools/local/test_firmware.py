"""The firmware as a child process: its ports, its heap, its output and its end."""

import errno
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

from modtwin import ModtwinError, Twin
from modtwin.local.ports import bindable
from tests.support import eventually, needs_micropython, needs_posix
from tests.support.wires import Wire, is_serving


def open_files():
    """List the open files, except the listing's own descriptor, whose number varies."""
    files = set()
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            files.add((descriptor, os.fstat(descriptor).st_ino))
    return files


@needs_posix
def test_no_permission_for_port_502_comes_with_a_hint(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(socket, "create_server", refuse)  # root, as in CI, is never refused
    with pytest.raises(ModtwinError, match="502: no permission.*--tcp 5020"):
        Twin("mv210-202", tcp=502)


def test_what_a_behaviour_prints_is_passed_on_and_stops_nothing(tmp_path, capfd):
    (tmp_path / "loud.csv").write_text("name,table,address,type\na,holding,0,uint16\n")
    (tmp_path / "loud.py").write_text("""
from devices.own import OwnDevice

class Loud(OwnDevice):
    def power_up(self):
        super().power_up()
        print('{"ok": 1}' * 20_000)
""")
    with Twin(tmp_path / "loud.csv") as twin:
        twin.do("power_cycle")
        assert twin.get("a") == 0
    assert capfd.readouterr().err.count('{"ok": 1}') == 2 * 20_000


@pytest.fixture
def late_threads(monkeypatch):
    """Keep each thread alive for a while after its task has ended, as on a busy machine."""
    run = threading.Thread.run

    def linger(thread):
        run(thread)
        time.sleep(0.1)

    monkeypatch.setattr(threading.Thread, "run", linger)


@pytest.mark.parametrize(
    "options", [{"rtu": "pty"}, {"rtu": "loop://"}, {"trace": print}, {"panel": 0}]
)
@needs_posix
def test_a_twin_leaves_no_process_thread_or_descriptor_behind(options, late_threads):
    threads, descriptors = set(threading.enumerate()), open_files()
    with pytest.raises(ModtwinError):
        Twin("mv210-202", **options, set={"nothing": 1})
    assert set(threading.enumerate()) <= threads
    with Twin("mv210-202", **options) as twin:
        os.kill(twin.pid, 0)
    assert set(threading.enumerate()) <= threads
    assert open_files() <= descriptors
    with pytest.raises(ProcessLookupError):
        os.kill(twin.pid, 0)


def test_a_port_that_is_taken_at_the_last_moment_costs_a_relayed_line_nothing(monkeypatch, cleanup):
    def taken_once(wanted):
        monkeypatch.undo()
        *endpoints, control = bindable(wanted)
        cleanup.enter_context(socket.create_server((control.host, control.port)))
        return [*endpoints, control]

    gateway = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    monkeypatch.setattr("modtwin.local.network.bindable", taken_once)
    url = f"socket://127.0.0.1:{gateway.getsockname()[1]}"
    with Twin("mv210-202", ascii=url), gateway.accept()[0] as line:
        assert Wire(line.fileno(), "ascii").ask("03 0384 0001") == bytes.fromhex("03 02 001E")


@needs_posix
def test_a_forked_child_does_not_keep_the_firmware_alive():
    script = (
        "import os, sys, modtwin; twin = modtwin.Twin('mv210-202')\n"
        "print(twin.control, flush=True)\n"
        "if not os.fork(): sys.stdin.read()\n"
        "os._exit(0)"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe) as launcher:
        control = launcher.stdout.readline().decode().strip()
        eventually(lambda: not is_serving(control))


@needs_micropython
def test_too_small_a_heap_is_named(monkeypatch):
    monkeypatch.setenv("MODTWIN_HEAP", "50K")
    with pytest.raises(ModtwinError, match="raise MODTWIN_HEAP from 50K"):
        Twin("mv210-202")


STUCK = """
from devices.own import OwnDevice

class Stuck(OwnDevice):
    def tick(self, elapsed_ms):
        while elapsed_ms:
            pass
"""


def test_a_stuck_firmware_saves_and_ends_after_its_launcher_is_killed(tmp_path, start):
    (tmp_path / "stuck.csv").write_text("name,table,address,type,access\na,holding,0,uint16,rw\n")
    (tmp_path / "stuck.py").write_text(STUCK)
    script = (
        "import modtwin, os, socket; modtwin.local.firmware._STOP_PATIENCE_S = 1\n"
        "twin = modtwin.Twin('stuck.csv', state='state', clock='manual')\n"
        "print(twin.tcp, flush=True)\n"
        "twin.set(a=7)\n"
        "client = socket.create_connection((twin.control.host, twin.control.port))\n"
        """client.sendall(b'{"op": "do", "action": "advance", "args": {"seconds": 1}}\\n')\n"""
        "import time; time.sleep(0.1); os._exit(1)"
    )
    # It returns when the firmware has closed standard error too.
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, timeout=60
    )
    assert not is_serving(done.stdout.decode().strip())
    assert b"in tick" in done.stderr
    assert start(tmp_path / "stuck.csv", state=tmp_path / "state").get("a") == 7


def test_a_killed_firmware_is_named_as_such():
    with Twin("mv210-202") as twin:
        os.kill(twin.pid, 9)
        with pytest.raises(
            ModtwinError, match="the firmware stopped: (killed by signal|exit status) 9$"
        ):
            twin.get("counter1")


def test_a_deleted_state_folder_is_named_as_such(tmp_path, capfd):
    with Twin("mv210-202", state=tmp_path):
        shutil.rmtree(tmp_path / "mv210-202")
    assert capfd.readouterr().err.strip().endswith("it is gone")
