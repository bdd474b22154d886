"""What the tests share."""

import os
import shlex
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import pytest

from modtwin.local.runtime import find_runtime
from modtwin.maps.catalog import models_in

ROOT = Path(__file__).parents[2]
SAMPLE = models_in(Path(__file__).parent / "sample_device")["sample"]

needs_micropython = pytest.mark.skipif(
    "-X" not in find_runtime() and not os.environ.get("CI"), reason="needs MicroPython's unix port"
)
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs ptys, signals or fork")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's ptys or /dev/full")


def find_program(name):
    """Debian puts daemons where only root's PATH has them."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


def needs_program(name):
    """CI installs them all, so there a missing one fails."""
    missing = not find_program(name) and not os.environ.get("CI")
    return pytest.mark.skipif(missing, reason=f"needs {name}")


def wrapping_runtime(folder):
    """A `runtime` whose tick counters soon wrap. Its heap is what MODTWIN_HEAP says now."""
    runtime = folder / "micropython"
    real = shlex.join(find_runtime())
    wrapper = shlex.quote(str(ROOT / "tests/support/wrapping_ticks.py"))
    probe = f'[ "$1" = -c ] && exec {real} "$@"'
    runtime.write_text(f'#!/bin/sh\n{probe}\nshift 2\nexec {real} {wrapper} "$@"\n')
    runtime.chmod(0o755)
    return str(runtime)


def open_pty():
    """Return both ends of a raw pty, or skip the test where there is none."""
    tty = pytest.importorskip("tty", reason="needs a pty", exc_type=ImportError)
    near, far = os.openpty()
    tty.setraw(far)
    return near, far


def signal_main_thread(number):
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:
        signal.pthread_kill(threading.main_thread().ident, number)


def eventually(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)
