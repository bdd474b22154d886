"""Prepares the standard streams, which may be closed, redirected, full or no longer read."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


class OutputError(OSError):
    """Standard output cannot be written, though it still has a reader."""


class _CheckedOutput:
    """Standard output, whose errors can be told from those of other files."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with output_errors():
            return self._stream.write(text)

    def flush(self) -> None:
        with output_errors():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def output_errors() -> Iterator[None]:
    """Turn an error of standard output into BrokenPipeError or OutputError."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a broken pipe
            raise BrokenPipeError(errno.EPIPE, error.strerror) from None
        raise OutputError(error.errno, error.strerror) from None


@contextmanager
def standard_streams() -> Iterator[None]:
    """Make the streams usable for the block. Afterwards, discard what cannot be written."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # it was closed; in this order, it gets its own number
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
            os.set_inheritable(getattr(sys, name).fileno(), True)
    streams = sys.stdout, sys.stderr
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            # A file or pipe gets UTF-8. A title or an SSID may not fit a terminal's encoding.
            keeps = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if keeps else "utf-8", errors="backslashreplace")
    sys.stdout = _CheckedOutput(sys.stdout)
    try:
        yield
    finally:
        sys.stdout = streams[0]
        for stream in streams:
            try:
                stream.flush()
            except OSError:  # Python would try again as it exits, and print the error
                with suppress(OSError):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
