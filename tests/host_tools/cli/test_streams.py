"""Standard streams that are closed, full or in a code page; and output files on a full disk."""

import json
import os
import sys
from contextlib import contextmanager

import pytest

from modtwin import ModtwinError, Twin
from modtwin.cli.log import log
from modtwin.cli.master_flags import MasterFlags
from modtwin.core.output_files import write_file
from tests.host_tools.conftest import MODTWIN
from tests.support import ROOT, needs_linux, needs_posix
from tests.support.wires import Wire, open_socket

RUN = ("run", "mv210-202", "--tcp", 0, "--control", 0, "--json")
READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


def test_no_file_or_pipe_depends_on_the_locale(cli, start, tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    state = tmp_path / "Müller"
    words = (*RUN, "--trace", "--state", state, "--runtime", "cpython", "--set", "counter9=7")
    process = cli.spawn(*words, env=os.environ | ascii_only)
    wire = Wire(open_socket(json.loads(process.stdout.readline())["tcp"]).detach(), "tcp")
    wire.ask(READ)
    wire.close()
    assert "→ unit 1" in process.stdout.readline()
    cli.stop(process)
    assert (process.communicate()[1], process.returncode) == ("", 0)
    twin = start(state=state, runtime="cpython", set={"password": "пар"})
    assert twin.get_all(["counter9", "password"]) == {"counter9": 7, "password": "пар"}


@needs_linux
@pytest.mark.parametrize("words", ["devices", "registers altosonic-v --json", "--help"])
def test_a_full_output_gets_one_line(command, monkeypatch, words):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        status, _, errors = command(*words.split())
    assert (status, errors) == (1, "modtwin: cannot write the output: No space left on device\n")


@needs_posix
def test_a_pty_twin_answers_with_its_input_and_errors_closed(cli):
    closing_both = ["sh", "-c", 'exec "$@" <&- 2>&-', "sh"]
    script = (
        "import modtwin, os; from tests.support.wires import open_wire\n"
        "with modtwin.Twin('mv210-202', rtu='pty') as twin:\n"
        f"    print(open_wire(twin, 'rtu').ask({READ!r}).hex())"
    )
    process = cli.spawn(program=[*closing_both, MODTWIN[0], "-c", script], cwd=ROOT)
    assert process.stdout.read().strip() == REPLY.hex()


def test_a_command_runs_with_its_output_closed(command, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert command("devices") == (0, "", "")
    sys.stdout.close()


@pytest.fixture
def small_disk():
    """Give a context in which no file can grow beyond 10 bytes."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def small_disk():
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return small_disk


def test_a_failed_log_leaves_the_old_file_and_no_other(start, tmp_path, small_disk):
    link = MasterFlags(start().tcp)
    (tmp_path / "old.csv").write_text("the last download")
    for name in ("old.csv", "new.csv"):
        with pytest.raises(ModtwinError, match="cannot write"), small_disk():
            log(output=tmp_path / name, link=link)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the last download"]


def test_a_full_temporary_folder_is_named(small_disk):
    with pytest.raises(ModtwinError, match="cannot write a temporary file"), small_disk():
        Twin("mv210-202", runtime="cpython")


@needs_posix
def test_an_output_file_keeps_its_link_and_its_permissions(tmp_path):
    (tmp_path / "secret").touch(0o600)
    (tmp_path / "link").symlink_to("secret")
    write_file(tmp_path / "link", b"new")
    assert (tmp_path / "secret").read_bytes() == b"new"
    assert (tmp_path / "secret").stat().st_mode & 0o777 == 0o600
