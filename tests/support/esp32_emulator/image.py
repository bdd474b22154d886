"""Makes flash images, and reads the files in them. Nothing is ever downloaded."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from littlefs import LittleFS, UserContext

from modtwin.boards.images import PINNED, cache_folder
from tests.support.esp32_emulator.qemu import why_no_qemu

_STORAGE = slice(2 << 20, 4 << 20)
_BLOCK = 4096


def official_image():
    """Return the path of MicroPython's image in the cache. It belongs at address 0x1000."""
    return cache_folder() / PINNED["ESP32_GENERIC"].file


def why_missing():
    """Return what is missing to run the emulator, or None."""
    reasons = [why_no_qemu()]
    if not official_image().is_file():
        reasons.append(f"{official_image()} is missing; it comes from micropython.org/download")
    return "; and ".join(filter(None, reasons)) or None


def require():
    """Skip the test, unless the emulator can run."""
    if reason := why_missing():
        pytest.skip(reason)


def build_image(device, *flags, files=None):
    """Return what `modtwin build` makes, with these `files` added by their path on the board."""
    require()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "twin.bin")
        words = ["build", device, "--board", "esp32", "--output", output, *flags]
        words += ["--micropython", official_image()]
        command = [sys.executable, "-m", "modtwin", *map(str, words)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        image = bytearray(output.read_bytes())
    if files:
        volume = _mount(image)
        for path, content in files.items():
            with volume.open(path, "wb") as file:
                file.write(content)
        image[_STORAGE] = volume.context.buffer
    return bytes(image)


def files_in(image):
    """Return the content of each file in an image of a 4 MB flash, by its path on the board."""
    volume = _mount(image)
    paths = [f"{top.rstrip('/')}/{name}" for top, _, names in volume.walk("/") for name in names]
    return {path: volume.open(path, "rb").read() for path in paths}


def _mount(image):
    context = UserContext(buffer=bytearray(image[_STORAGE]))
    blocks = len(context.buffer) // _BLOCK
    sizes = {"read_size": 32, "prog_size": 32, "cache_size": 128}  # as on the board
    volume = LittleFS(context, mount=False, block_size=_BLOCK, block_count=blocks, **sizes)
    volume.mount()
    return volume
