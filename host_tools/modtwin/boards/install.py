"""Putting MicroPython on a board: through an RP2040's UF2 drive, or with esptool."""

import contextlib
import glob
import os
import string
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from modtwin.errors import ModtwinError

_T = TypeVar("_T")

WAIT_S = 60  # for a drive or a port to appear
_MOUNTS = ("/Volumes/*", "/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*")
_ESPTOOL = (sys.executable, "-m", "esptool")
_ESP32_BAUDS = (460800, 115200)  # not every cable takes the first
_ESP32_START = 0x1000
_ESP32_PARTITIONS = 0x8000


def is_uf2_drive(folder: str) -> bool:
    try:
        return b"RPI-RP2" in Path(folder, "INFO_UF2.TXT").read_bytes()
    except OSError:
        return False


def uf2_drives() -> list[str]:
    """Return the folders at which an RP2040's boot drive is mounted."""
    if sys.platform == "win32":
        folders = [f"{letter}:\\" for letter in string.ascii_uppercase[2:]]
    else:
        folders = [folder for pattern in _MOUNTS for folder in glob.glob(pattern)]
    return sorted(filter(is_uf2_drive, folders))


def copy_to_drive(drive: str, image: bytes) -> None:
    try:
        file = Path(drive, "micropython.uf2").open("wb")  # noqa: SIM115
    except OSError as error:
        raise ModtwinError(
            f"cannot write to the drive {drive}: {error.strerror}; mount it for your user"
        ) from None
    # The board restarts at the last block, so its drive disappears while the file is open. The
    # copy has succeeded if the board comes back as a serial port.
    with contextlib.suppress(OSError), file:
        file.write(image)
        file.flush()
        os.fsync(file.fileno())


def wait_for(poll: Callable[[], _T | None], timeout_message: str) -> _T:
    """Call `poll` until it returns something, and raise `timeout_message` after WAIT_S."""
    deadline = time.monotonic() + WAIT_S
    while not (found := poll()):
        if time.monotonic() > deadline:
            raise ModtwinError(timeout_message)
        time.sleep(0.2)
    return found


def check_esp32_image(path: Path) -> None:
    """Check that the image has the classic ESP32's boot loader and a partition table."""
    try:
        image = path.read_bytes()
    except OSError as error:
        raise ModtwinError(f"cannot read {path}: {error.strerror}; check --micropython") from None
    magic, chip_id, partitions = image[:1], image[12:14], image[_ESP32_PARTITIONS - _ESP32_START :]
    if magic != b"\xe9" or chip_id != b"\0\0" or not partitions.startswith(b"\xaa\x50"):
        raise ModtwinError(
            f"{path} is not a complete image for the classic ESP32; "
            "use the .bin of MicroPython's ESP32_GENERIC build"
        )


def write_with_esptool(port: str, image: Path) -> None:
    """Erase the whole flash and write the image. esptool shows progress, and verifies it."""
    for baud in _ESP32_BAUDS:
        sys.stdout.flush()
        done = subprocess.run(
            [
                *(*_ESPTOOL, "--chip", "esp32", "--port", port, "--baud", str(baud)),
                *("write-flash", "--erase-all", hex(_ESP32_START), str(image.resolve())),
            ],
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
        )
        if not done.returncode:
            return
    output = " ".join(done.stderr.split())[-300:].rstrip(".")
    raise ModtwinError(f"esptool failed ({output}); try again, holding BOOT until it connects")
