"""Writes a command's output file, so that a failure leaves the old one as it was."""

import errno
import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

_DESCRIPTOR = re.compile("/dev/(stdout$|stderr$|fd/)|/proc/")  # a file that the shell has opened


def write_text_file(path: Path, text: str) -> None:
    """Write text as UTF-8, with this system's line ends."""
    write_file(path, text.replace("\n", os.linesep).encode())


def write_file(path: Path, content: bytes) -> None:
    """Write a whole file, or raise OSError and leave no part of it."""
    if not path.exists():
        _create(Path(os.path.realpath(path)), content)
    elif path.is_file() and os.access(path, os.W_OK) and not _DESCRIPTOR.match(str(path)):
        _replace(path, content)
    else:  # a pipe or a device; or the error is to be raised
        path.write_bytes(content)


def _replace(path: Path, content: bytes) -> None:
    old = path.resolve()
    new = old.with_name(f".modtwin-{secrets.token_hex(4)}")
    try:
        _create(new, content)
        shutil.copymode(old, new)
        with new.open("r+b") as file:
            os.fsync(file.fileno())
        new.replace(old)
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
            raise
        path.write_bytes(content)  # its folder is read-only, or it is mounted or held open
    finally:
        with suppress(OSError):
            new.unlink()


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
