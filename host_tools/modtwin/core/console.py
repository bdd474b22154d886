"""Messages for the user that do not end the program."""

import sys
from contextlib import suppress


def warn(message: str) -> None:
    """Print a line on standard error. If that is closed or full, the line is lost."""
    with suppress(OSError, ValueError):
        if sys.stderr:
            print(f"modtwin: {message}", file=sys.stderr, flush=True)
