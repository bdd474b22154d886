"""Messages for the user that do not end the program."""

import logging
import sys
from contextlib import suppress


def warn(message: str) -> None:
    """Print a line on standard error. If that is closed or full, the line is lost."""
    with suppress(OSError, ValueError):
        if sys.stderr:
            print(f"modtwin: {message}", file=sys.stderr, flush=True)


def log_warning(message: str) -> None:
    """Log a warning about a user's file. Unless logging is set up, it goes to standard error."""
    logging.getLogger("modtwin").warning("modtwin: %s", message)
