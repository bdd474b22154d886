"""The end of a command that goes on until it is stopped."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM leave the block, in order and with no error."""
    for number in (signal.SIGINT, signal.SIGTERM):  # a shell starts `run &` with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield
