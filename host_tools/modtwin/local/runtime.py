"""Chooses the Python that runs the firmware on this machine."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from modtwin.errors import ModtwinError

_OLDEST = (1, 26)
# Not --version, which in some builds names a commit instead; and a minimal build has no sockets.
_VERSION_SCRIPT = (
    "import select, socket, sys; print(sys.implementation.name, sys.implementation.version)"
)
_PACKAGED = "import sys, micropython_unix; sys.exit(micropython_unix.main())"
_LAUNCHER = re.compile(rb"\A#!.*^from micropython_unix import ", re.DOTALL | re.MULTILINE)


def find_runtime(choice: str | None = None, devices: int = 1) -> list[str]:
    """Return the command that runs a script, with enough heap for that many devices.

    `choice`, or else MODTWIN_RUNTIME, is "micropython", "cpython" or the path of a MicroPython.
    With neither, it is the MicroPython on the PATH, else the packaged one, else CPython.
    """
    choice = choice or os.environ.get("MODTWIN_RUNTIME")
    cpython = [sys.executable, "-E", "-s", "-Xutf8"]  # its files and pipes are as on MicroPython
    if choice == "cpython":
        return cpython
    if choice and choice != "micropython":
        return [*_installed(choice), *_heap_arguments(devices)]
    has_packaged = importlib.util.find_spec("micropython_unix") is not None
    try:
        command = _installed("micropython", _path_without_launcher() if has_packaged else None)
    except ModtwinError:
        if has_packaged:
            command = [sys.executable, "-P", "-c", _PACKAGED]
        elif choice:
            raise
        else:
            return cpython
    return [*command, *_heap_arguments(devices)]


def _heap_arguments(devices: int) -> list[str]:
    size = os.environ.get("MODTWIN_HEAP", f"{7 + devices}M")
    if not re.fullmatch("[0-9]+[KM]?", size):
        raise ModtwinError(f"MODTWIN_HEAP must be a size such as 300K or 8M, not {size!r}")
    return ["-X", f"heapsize={size}"]


def _path_without_launcher() -> str:
    """Return the PATH without the folders whose `micropython` only starts the packaged one.

    pip puts such a launcher into the environment's `bin`, which activation puts first.
    """
    folders = os.get_exec_path()
    return os.pathsep.join(f for f in folders if not _is_launcher(Path(f, "micropython")))


def _is_launcher(program: Path) -> bool:
    try:
        if not program.is_file():
            return False
        with program.open("rb") as file:
            return bool(_LAUNCHER.match(file.read(4096)))
    except OSError:
        return False


def _installed(name: str, search_path: str | None = None) -> list[str]:
    """Find a program, check that it is a suitable MicroPython, and return its command."""
    path = shutil.which(name, path=search_path)
    if not path:
        raise ModtwinError(
            f"no runtime {name!r}; give micropython, cpython, or the path of a MicroPython"
        )
    try:
        output = subprocess.run(
            [path, "-c", _VERSION_SCRIPT], stdin=subprocess.DEVNULL, capture_output=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        output = b""
    version = re.search(rb"micropython \((\d+), (\d+)", output)
    if not version or tuple(map(int, version.groups())) < _OLDEST:
        raise ModtwinError(
            f"{path} is not MicroPython 1.26 or later, with sockets; try --runtime cpython"
        )
    return [path]
