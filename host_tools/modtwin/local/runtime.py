"""Which Python runs the firmware on this machine."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys

from modtwin.errors import ModtwinError

_OLDEST = (1, 26)
# Not --version, which in some builds names a commit instead; and a minimal build has no sockets.
_PROBE = "import select, socket, sys; print(sys.implementation.name, sys.implementation.version)"
_PACKAGED = "import sys, micropython_unix; sys.exit(micropython_unix.main())"


def find_runtime(choice: str | None = None, devices: int = 1) -> list[str]:
    """The command that runs a script.

    `choice`, or else MODTWIN_RUNTIME, is "micropython", "cpython" or the path of a MicroPython.
    With neither, it is the MicroPython on the PATH, else the packaged one, else CPython.
    """
    choice = choice or os.environ.get("MODTWIN_RUNTIME")
    cpython = [sys.executable, "-E", "-s"]
    if choice == "cpython":
        return cpython
    if choice and choice != "micropython":
        return [*_installed(choice), *_heap(devices)]
    try:
        command = _installed("micropython")
    except ModtwinError:
        if importlib.util.find_spec("micropython_unix"):
            command = [sys.executable, "-P", "-c", _PACKAGED]
        elif choice:
            raise
        else:
            return cpython
    return [*command, *_heap(devices)]


def _heap(devices: int) -> list[str]:
    size = os.environ.get("MODTWIN_HEAP", f"{7 + devices}M")
    if not re.fullmatch("[0-9]+[KM]?", size):
        raise ModtwinError(f"MODTWIN_HEAP must be a size such as 300K or 8M, not {size!r}")
    return ["-X", f"heapsize={size}"]


def _installed(name: str) -> list[str]:
    path = shutil.which(name)
    if not path:
        raise ModtwinError(
            f"no runtime {name!r}; give micropython, cpython, or the path of a MicroPython"
        )
    try:
        said = subprocess.run(
            [path, "-c", _PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        said = b""
    version = re.search(rb"micropython \((\d+), (\d+)", said)
    if not version or tuple(map(int, version.groups())) < _OLDEST:
        raise ModtwinError(
            f"{path} is not MicroPython 1.26 or later, with sockets; try --runtime cpython"
        )
    return [path]
