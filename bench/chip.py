"""Start, free heap and reply times on the emulated RP2040. All times are the emulator's."""

import math
import random
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench.cycles import CYCLES, METER
from bench.report import figure
from modtwin.boards.images import PINNED, cache_folder
from tests.support.emulated import SECOND, WIFI, EmulatedTwin

_READS = 300
_BAUD = 19200
_MAX_PAUSE_US = 35_000  # between a reply and the next request: the slowest device's cycle
_FRAME_GAP_US = 3.5 * 11 / _BAUD * SECOND
_PULSING_S = 24  # longer than all the reads take


def _count(twin: EmulatedTwin) -> None:
    twin.write(64, *[1] * 8)
    twin.chip.run(SECOND // 2)  # for the new modes to be saved
    twin.pulse(range(1, 9), 100_000, 100_000 * _PULSING_S)
    twin.pulse(range(9, 21), 400, 400 * _PULSING_S)


def _heat(twin: EmulatedTwin) -> None:
    for channel in (0x1000, 0x2000, 0x3000):
        twin.write(channel, 8192)


def _dose(twin: EmulatedTwin) -> None:
    twin.set(noise="0.05")
    twin.ask("10 0000 0007 0E 0203 0003 2328 0000 0004 0000 0000")  # up to 900 kg
    twin.chip.run(SECOND // 2)  # for the new limit to be saved


@dataclass(frozen=True)
class _Case:
    start_workload: Callable[[EmulatedTwin], None]
    min_free_kb: int = 60
    frame_gap_us: float = _FRAME_GAP_US


@dataclass(frozen=True)
class _Figures:
    start_s: float
    free_kb: float
    delays_ms: list[float]  # sorted


_CASES = {
    "mv210-202": _Case(_count, min_free_kb=80),
    # Its manual's gap is 3.75 characters, and the next one would show only at its end.
    "altosonic-v": _Case(lambda twin: twin.set(flow=3600), frame_gap_us=47.5 / _BAUD * SECOND),
    "thyro-p-mc": _Case(_heat),
    "eilersen-5024g": _Case(_dose),
    METER: _Case(lambda twin: twin.set(load=23)),
}


def main() -> None:
    if not (cache_folder() / PINNED["RPI_PICO_W"].file).is_file():
        print(f"The Pico W's image is not in {cache_folder()}, so the chip is left out.")
        return
    devices = [device for device in _CASES if Path(device).name in sys.argv] or list(_CASES)
    with ProcessPoolExecutor() as pool:  # the emulator's times do not depend on the machine's load
        for device, figures in zip(devices, pool.map(_measure, devices), strict=True):
            _report(device, figures)


def _measure(device: str) -> _Figures:
    case, rng = _CASES[device], random.Random(1)
    twin = EmulatedTwin(device, "pico-w", "--baud", _BAUD, *WIFI).boot()
    case.start_workload(twin)
    began_us = twin.chip.now_us
    free_kb = twin.result("memory")["free"] / 1000
    delays_ms = []
    for _ in range(_READS):
        twin.chip.run(rng.randrange(_MAX_PAUSE_US))
        assert twin.ask(CYCLES[device].read)[0] < 0x80
        delays_ms.append((twin.reply_start_us - twin.request_end_us - case.frame_gap_us) / 1000)
    assert twin.chip.now_us - began_us < _PULSING_S * SECOND or case.start_workload is not _count
    assert twin.result("info")["errors"] == 0
    return _Figures(twin.first_reply_us / SECOND, free_kb, sorted(delays_ms))


def _report(device: str, figures: _Figures) -> None:
    name = Path(device).name
    print(f"{name} at work on an emulated Pico W with Wi-Fi up: {_READS} reads at {_BAUD} baud")
    start_s, free_kb, delays_ms = figures.start_s, figures.free_kb, figures.delays_ms
    min_kb = _CASES[device].min_free_kb
    figure("first reply after power-up", f"{start_s:.2f} s", "2 s", start_s <= 2)
    figure("free heap", f"{free_kb:.1f} kB", f"{min_kb} kB", free_kb >= min_kb)
    typical, slow = median(delays_ms), delays_ms[math.ceil(0.99 * _READS) - 1]
    figure("reply after the frame gap, median", f"{typical:.2f} ms", "1 ms", typical <= 1)
    figure("  99th percentile", f"{slow:.2f} ms", "5 ms", slow <= 5)
    figure("  slowest", f"{delays_ms[-1]:.2f} ms")
