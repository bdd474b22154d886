"""Prints a linked firmware's traceback with the source's file and function names."""

import io
import sys

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def print_with_source_names(error: BaseException, symbols_path: str) -> None:
    """Print a traceback. Each line of the symbols is a unit, a short name, a file and a name."""
    micropython_sys: Any = sys
    printed = io.StringIO()
    micropython_sys.print_exception(error, printed)
    lines = printed.getvalue().split("\n")
    frames = [_frame(line) for line in lines]
    with open(symbols_path, encoding="utf-8") as symbols:
        for entry in symbols:
            unit, short_name, file, name = entry.split()
            for at, frame in enumerate(frames):
                if frame == (unit, short_name):
                    lines[at] = f'  File "{file}", in {name}'
    sys.stderr.write("\n".join(lines))


def _frame(line: str) -> tuple[str, str] | None:
    """Return the unit and the function of a line such as `File "m1", line 1, in aB`."""
    words = line.split()
    if words[:1] != ["File"]:
        return None
    return words[1].strip('",').split("/")[-1].split(".")[0], words[-1]
