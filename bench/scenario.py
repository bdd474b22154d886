"""A day at one row a second, with three values that change in every row."""

import math
import tempfile
import time
from pathlib import Path

from bench.report import figure
from modtwin import Twin

_DAY_S = 86_400
_COLUMNS = {
    "blank": {"holding0": 1000, "holding1": 100, "input0": 10_000},
    "altosonic-v": {"flow": 1200, "temperature": 20, "pressure": 8},
}


def main() -> None:
    for device, means in _COLUMNS.items():
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "day.csv")
            with table.open("w", encoding="utf-8") as file:
                print("time", *means, sep=",", file=file)
                for second in range(_DAY_S):
                    values = (round(mean * (1 + math.sin(second) / 4)) for mean in means.values())
                    print(second, *values, sep=",", file=file)
            _play(device, table)


def _play(device: str, table: Path) -> None:
    started = time.perf_counter()
    with Twin(device, clock="manual", scenario=table) as twin:
        print(f"A day of {_DAY_S:,} rows on {device}, on {twin.runtime}")
        figure("reading and checking it", f"{time.perf_counter() - started:.1f} s")
        has_heap = twin.runtime.startswith("micropython")
        before, started = has_heap and twin.memory()["used"], time.perf_counter()
        twin.advance(_DAY_S)
        seconds = time.perf_counter() - started
        figure("playing it", f"{seconds:.1f} s", "60 s", seconds < 60)
        if has_heap:
            figure("growth of the heap", f"{(twin.memory()['used'] - before) / 1000:.0f} kB")
