"""Which Python is chosen to run the firmware."""

import importlib.util
import os
import shlex
import sys
import sysconfig
from pathlib import Path

import pytest

from modtwin import ModtwinError, Twin
from modtwin.local.runtime import find_runtime
from tests.support import needs_micropython

REAL = shlex.join(find_runtime())
UNFIT = {
    "too old": "echo 'micropython (1, 19, 1)'",
    "no sockets": "echo \"ImportError: no module named 'socket'\"; exit 1",
    "another Python": "echo 'cpython (3, 13, 0)'",
}

needs_packaged = pytest.mark.skipif(
    not importlib.util.find_spec("micropython_unix"), reason="needs the packaged MicroPython"
)


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    """Empties the PATH, and gives a way to put a script named micropython there."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("MODTWIN_RUNTIME", raising=False)

    def install(script):
        if sys.platform == "win32":
            pytest.skip("needs a shell")
        program = tmp_path / "micropython"
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        return str(program)

    return install


@needs_micropython
@pytest.mark.parametrize("choice", [None, "micropython"])
def test_a_micropython_on_the_path_comes_first(on_path, choice):
    program = on_path(f'exec {REAL} "$@"')
    assert find_runtime(choice)[0] == program


@needs_packaged
@pytest.mark.parametrize("choice", [None, "micropython"])
def test_the_packaged_launcher_of_an_activated_environment_is_skipped(on_path, monkeypatch, choice):
    launcher = Path(sysconfig.get_path("scripts"), "micropython")
    if not launcher.is_file() or b"micropython_unix" not in launcher.read_bytes():
        pytest.skip("needs the launcher that pip installs with the packaged MicroPython")
    monkeypatch.setenv("PATH", str(launcher.parent), prepend=os.pathsep)
    assert find_runtime(choice)[0] == sys.executable
    program = on_path(f'exec {REAL} "$@"')
    assert find_runtime(choice)[0] == program
    assert find_runtime(str(launcher))[0] == str(launcher)


@needs_packaged
@pytest.mark.parametrize("script", [None, *UNFIT.values()], ids=["none", *UNFIT])
def test_without_a_fit_one_there_the_packaged_one_serves(on_path, script):
    if script:
        on_path(script)
    with Twin("mv210-202") as twin:
        assert twin.runtime.startswith("micropython")


def test_with_neither_the_firmware_runs_on_cpython_unless_told_not_to(on_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with Twin("mv210-202") as twin:
        assert twin.runtime.startswith("cpython")
    with pytest.raises(ModtwinError, match="no runtime 'micropython'"):
        find_runtime("micropython")


@pytest.mark.parametrize("script", UNFIT.values(), ids=UNFIT)
def test_an_unfit_one_that_is_named_is_refused(on_path, script):
    with pytest.raises(ModtwinError, match="is not MicroPython 1.26 or later"):
        find_runtime(on_path(script))
