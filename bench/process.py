"""What a process takes of the machine, by Linux's /proc."""

import time
from pathlib import Path


def used_s(pid: int) -> float:
    """Its processor time so far, the system's work for it included."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def idle_share(pid: int, seconds: float = 3) -> float:
    """Its share of a core, while we leave it alone."""
    before = used_s(pid)
    time.sleep(seconds)
    return (used_s(pid) - before) / seconds


def resident_mb(pid: int) -> float:
    status = dict(
        line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    return int(status["VmRSS"].split()[0]) / 1000
