"""Measures a process's use of the processor and memory, from Linux's /proc."""

import time
from pathlib import Path


def used_s(pid: int) -> float:
    """Return the process's processor time so far, including time in the kernel."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def idle_share(pid: int, seconds: float = 3) -> float:
    """Return the share of a core that the process uses while it gets no requests."""
    before = used_s(pid)
    time.sleep(seconds)
    return (used_s(pid) - before) / seconds


def resident_mb(pid: int) -> float:
    status = dict(
        line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    return int(status["VmRSS"].split()[0]) / 1000
