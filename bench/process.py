"""What a process takes of the machine, by Linux's /proc."""

import time
from pathlib import Path


def idle_share(pid: int, seconds: float = 3) -> float:
    """Its share of a core, while we leave it alone."""

    def used_ns() -> int:
        return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0])

    before = used_ns()
    time.sleep(seconds)
    return (used_ns() - before) / 1e9 / seconds


def resident_mb(pid: int) -> float:
    status = dict(
        line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    return int(status["VmRSS"].split()[0]) / 1000
