"""Tables, for a terminal or for a pipe."""

import os
import sys
import time
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from modtwin.cli.streams import output_errors

_FULL_PIPE_PAUSE_S = 0.01


def console() -> Console:
    """Return a console. In a pipe it is very wide, so that each row stays on one line."""
    return Console() if sys.stdout.isatty() else Console(width=1000)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    result = Table(box=None, pad_edge=False)
    for header in headers:
        result.add_column(
            header,
            justify="right" if header == "Address" else "left",
            overflow="fold",
            no_wrap=header != headers[-1],
        )
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    screen = console()
    with screen.capture() as captured:
        screen.print(table(headers, rows))
    for line in captured.get().splitlines():
        print(line.rstrip())


def print_line(line: str) -> None:
    """Print a line from a background thread.

    It bypasses the lock of sys.stdout, which a full pipe would keep held while Python exits.
    """
    data = (printable(line) + os.linesep).encode(sys.stdout.encoding, "backslashreplace")
    # Not `os.write`, whose bytes a Windows console would take to be in its own code page.
    file = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    with output_errors():
        while data:
            if (count := file.write(data)) is None:  # a non-blocking pipe is full
                time.sleep(_FULL_PIPE_PAUSE_S)
            data = data[count or 0 :]


def printable(value: object) -> str:
    """Escape control characters, so that text from a device cannot control the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(value))
