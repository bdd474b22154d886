"""The firmware's child process: starting it, reading its output, and stopping it.

It stops when its standard input closes, or else its watchdog ends it. So it never outlives this
process by long.
"""

import json
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from modtwin.local.watchdog import Watchdog

Report = dict[str, Any]

_EXIT_WAIT_S = 0.5
_LAST_OUTPUT_TIMEOUT_S = 5  # a program that the firmware started may hold the pipe for ever
_REPORT_MARK = b"\x1e"  # precedes a status report, in JSON, on the firmware's standard output

_running: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


def _close_stdin_after_fork() -> None:
    """Close the firmware's standard input in a forked child, which would otherwise keep it open."""
    for process in _running:
        if process.stdin:
            process.stdin.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_stdin_after_fork)


class Process:
    """One run of the firmware. Call `watch` once it is created."""

    def __init__(self, command: list[str], inherit: list[int]) -> None:
        """Start the command. It inherits the descriptors in `inherit`."""
        self._popen = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=inherit,
            start_new_session=True,  # Ctrl-C is for us; we then stop it cleanly
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._popen.pid
        self._reports: SimpleQueue[Report] = SimpleQueue()
        self._watchdog: Watchdog | None = None
        self._reader: threading.Thread | None = None

    def watch(
        self, interrupt_after_s: int, kill_after_s: int, on_relay_report: Callable[[Report], None]
    ) -> None:
        """Start the watchdog, and the thread that reads the output.

        That thread calls `on_relay_report` when the firmware closes or opens a TLS relay's port.
        """
        self._watchdog = watchdog = Watchdog(self.pid, interrupt_after_s, kill_after_s)
        _running.update(filter(None, (self._popen, watchdog.process)))
        reader = threading.Thread(target=self._read, args=(watchdog, on_relay_report), daemon=True)
        reader.start()
        self._reader = reader

    def next_report(self) -> Report:
        """Wait for the firmware's next status report, and return {} if it has exited."""
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C does not end a wait
                if not (report := self._reports.get(timeout=1)):
                    self._reports.put(report)
                return report

    def wait(self) -> int:
        """Block until the process ends, and return its exit status."""
        while self.next_report():
            pass
        return self._popen.wait()

    def exit_status(self) -> int | None:
        """Return the exit status, or None if the process does not end within a moment."""
        try:
            return self._popen.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            return None

    def stop(self, timeout_s: float) -> None:
        """Tell the firmware to stop, and wait for that. After the timeout, kill it."""
        assert self._popen.stdin
        self._popen.stdin.close()
        if self.exit_status() is None and self._watchdog:
            self._watchdog.start_counting()
        try:
            self._popen.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self._popen.kill()
            self._popen.wait()
        if self._watchdog:
            self._watchdog.close()

    def finish_reading(self) -> None:
        """Wait until the last output of a stopped firmware has been passed on."""
        if self._reader:
            self._reader.join(_LAST_OUTPUT_TIMEOUT_S)

    def _read(self, watchdog: Watchdog, on_relay_report: Callable[[Report], None]) -> None:
        """Pass on the firmware's status reports, and copy its other output to standard error.

        If the output were not read, a full pipe would block the firmware.
        """
        assert self._popen.stdout
        with self._popen.stdout as output:
            for line in output:
                printed, _, encoded = line.partition(_REPORT_MARK)
                with suppress(OSError, ValueError):
                    if printed and sys.stderr:
                        sys.stderr.write(printed.decode(errors="replace").replace("\r\n", "\n"))
                with suppress(ValueError, TypeError):
                    if encoded:
                        report = dict(json.loads(encoded))
                        take = on_relay_report if "relay_port" in report else self._reports.put
                        take(report)
        watchdog.close()
        self._reports.put({})


def describe_exit(status: int) -> str:
    cause = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
    return f"the firmware stopped: {cause}" if status else "the firmware has stopped"
