"""Stops a long-running command cleanly."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# SIGHUP comes when the terminal closes, and SIGBREAK is Ctrl-Break on Windows.
_OTHER_STOPS = ("SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def until_stopped() -> Iterator[None]:
    """Leave the block without an error on Ctrl-C or another stop signal.

    Only a second Ctrl-C interrupts the clean-up: a terminal that closes sends SIGHUP twice.
    """
    is_stopping = False

    def stop(number: int, _: object) -> None:
        nonlocal is_stopping
        if number == signal.SIGINT or not is_stopping:
            is_stopping = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)  # a shell starts `run &` with SIGINT ignored
    for name in _OTHER_STOPS:
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, stop)
    with suppress(KeyboardInterrupt):
        yield
