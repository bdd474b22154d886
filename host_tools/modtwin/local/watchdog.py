"""Ends a firmware that does not stop when it is told to, even if its launcher has been killed."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

# It waits for the end of its standard input. From then on it interrupts process $1 after each $2
# seconds, which makes the firmware save and exit, and kills it after $3 seconds.
_SCRIPT = """
read nothing
seconds=0
while kill -0 "$1" && sleep 1; do
    seconds=$((seconds + 1))
    if [ "$seconds" -ge "$3" ]; then kill -KILL "$1"; exit; fi
    if [ $((seconds % $2)) -eq 0 ]; then kill -INT "$1"; fi
done
"""


class Watchdog:
    """A shell that waits beside the firmware. On Windows there is none: the firmware has a thread.

    A firmware that is stuck in a user's behaviour cannot see that its standard input has closed.
    """

    def __init__(self, pid: int, interrupt_after_s: int, kill_after_s: int) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        if sys.platform != "win32":
            limits = map(str, (pid, interrupt_after_s, kill_after_s))
            with suppress(FileNotFoundError):  # a container may have no shell
                self.process = subprocess.Popen(
                    ["/bin/sh", "-c", _SCRIPT, "modtwin-watchdog", *limits],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env={"PATH": os.defpath + os.pathsep + os.environ.get("PATH", "")},
                    start_new_session=True,
                )

    def start_counting(self) -> None:
        """Do what the end of this process would do."""
        with self._lock:
            if self.process and self.process.stdin:
                self.process.stdin.close()

    def close(self) -> None:
        """End the shell. Call it as soon as the firmware has exited, since its id is then free."""
        with self._lock:
            process, self.process = self.process, None
            if process:
                with process, suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
