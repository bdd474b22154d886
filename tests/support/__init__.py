"""What the tests share."""

import os
import shutil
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


def needs_program(name):
    """CI installs them all, so there a missing one fails."""
    missing = not shutil.which(name) and not os.environ.get("CI")
    return pytest.mark.skipif(missing, reason=f"needs {name}")


def eventually(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)
