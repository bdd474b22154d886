"""Which Python runs the firmware on this machine."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys

from modtwin.errors import ModtwinError

_OLDEST = (1, 26)
_PACKAGED = "import sys, micropython_unix; sys.exit(micropython_unix.main())"


def find_runtime(choice: str | None = None, devices: int = 1) -> list[str]:
    """The command that runs a script.

    `choice`, or else MODTWIN_RUNTIME, is "micropython", "cpython" or the path of a MicroPython.
    With neither, it is MicroPython where there is one, else CPython.
    """
    choice = choice or os.environ.get("MODTWIN_RUNTIME")
    cpython = [sys.executable, "-E", "-s"]
    if choice == "cpython":
        return cpython
    if choice and choice != "micropython":
        return _own(choice, devices)
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-c", _PACKAGED, *_heap(devices)]
    try:
        return _own("micropython", devices)
    except ModtwinError:
        if choice:
            raise
        return cpython


def _heap(devices: int) -> list[str]:
    size = os.environ.get("MODTWIN_HEAP", f"{7 + devices}M")
    if not re.fullmatch("[0-9]+[KM]?", size):
        raise ModtwinError(f"MODTWIN_HEAP must be a size such as 300K or 8M, not {size!r}")
    return ["-X", f"heapsize={size}"]


def _own(name: str, devices: int) -> list[str]:
    path = shutil.which(name)
    if not path:
        raise ModtwinError(
            f"no runtime {name!r}; give micropython, cpython, or the path of a MicroPython"
        )
    try:
        said = subprocess.run(
            [path, "--version"], capture_output=True, text=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        said = ""
    version = re.search(r"MicroPython v(\d+)\.(\d+)", said)  # a build from git may name none
    if "MicroPython" not in said or (version and tuple(map(int, version.groups())) < _OLDEST):
        raise ModtwinError(f"{path} is not MicroPython 1.26 or later; try --runtime cpython")
    return [path, *_heap(devices)]
