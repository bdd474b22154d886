"""Start-up time, free heap and reply times on the emulated RP2040, in the emulator's time.

A master polls as a PLC does: 3 ms after each reply it sends the next request, short and long
reads in turn. `make bench ARGS="chip altosonic-v 115200"` takes one device at one baud rate.
"""

import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from bench.chip_cases import CASES, SAVE_US, Workload
from bench.report import figure
from modtwin.boards.images import PINNED, cache_folder
from tests.support.emulated import SECOND, EmulatedTwin
from tests.support.wires import rtu_frame

_READS = {115200: 200, 19200: 100}  # by baud rate
_PAUSE_US = 3000
_ERASE_MS = 45  # the W25Q16JV's typical time for a sector
_MAX_STEP_MS = 12  # of a save, without its erase
_MIN_FREE_KB = 90


@dataclass(frozen=True)
class _Reply:
    delay_ms: float  # after the frame gap
    erases: int  # since the last reply


@dataclass
class _Figures:
    start_s: float
    free_kb: float = 0
    garbage_per_s: float = 0
    replies: dict[str, list[_Reply]] = field(default_factory=dict)  # by what went on meanwhile
    miscounted: int | None = None


def main() -> None:
    if not (cache_folder() / PINNED["RPI_PICO_W"].file).is_file():
        print(f"The Pico W's image is not in {cache_folder()}, so the chip is left out.")
        return
    devices = [device for device in CASES if Path(device).name in sys.argv] or list(CASES)
    bauds = [baud for baud in _READS if str(baud) in sys.argv] or list(_READS)
    runs = list(itertools.product(devices, bauds))
    with ProcessPoolExecutor() as pool:  # the emulator's times do not depend on the machine's load
        for run, figures in zip(runs, pool.map(_measure, runs), strict=True):
            _report(*run, figures)


class _Master:
    def __init__(self, twin: EmulatedTwin, workload: Workload, baud: int) -> None:
        self._twin = twin
        long_read = bytes.fromhex(workload.read)
        short_read = long_read[:3] + (b"\0\1" if long_read[0] == 4 else b"\0\2")
        self._reads = itertools.cycle([short_read, long_read])
        own_gap_us = workload.gap_characters * 10 / baud * SECOND
        self._gap_us = 1750 if baud > 19200 else own_gap_us or 3.5 * 11 / baud * SECOND

    def begin(self) -> None:
        """Start to poll after other work, such as a control request."""
        self._twin.ask(next(self._reads))

    def ask(self, pdu: bytes | str) -> _Reply:
        """Send a request after the usual pause."""
        twin, chip = self._twin, self._twin.chip
        twin.uart.received.clear()
        erases = chip.erases_by(twin.reply_start_us)
        twin.request_end_us = twin.uart.send(rtu_frame(pdu), twin.reply_end_us + _PAUSE_US)
        assert twin.reply()[0] < 0x80
        delay_us = twin.reply_start_us - twin.request_end_us - self._gap_us
        return _Reply(delay_us / 1000, chip.erases_by(twin.reply_start_us) - erases)

    def poll(self, count: int) -> list[_Reply]:
        return [self.ask(next(self._reads)) for _ in range(count)]

    def poll_for(self, duration_us: float) -> list[_Reply]:
        end_us, replies = self._twin.chip.now_us + duration_us, []
        while self._twin.chip.now_us < end_us:
            replies += self.poll(1)
        return replies


def _measure(run: tuple[str, int]) -> _Figures:
    device, baud = run
    workload = CASES[device](device, baud)
    twin = workload.twin.boot()
    figures = _Figures(twin.first_reply_us / SECOND)
    twin.chip.erase_stall_us = 1000 * _ERASE_MS
    workload.start()
    master = _Master(twin, workload, baud)
    if baud == max(_READS):
        figures.garbage_per_s = _garbage_per_s(twin, master)
    master.begin()
    figures.replies["at work"] = master.poll(_READS[baud])
    changes = [master.ask(request) for request in workload.change]
    figures.replies["through a save"] = changes[1:] + master.poll_for(SAVE_US * (1 + (baud < 1e5)))
    if workload.wait_for_log():
        master.begin()
        figures.replies["through a log write"] = master.poll_for(SAVE_US * (2 + 2 * (baud < 1e5)))
    figures.miscounted = workload.miscounted()
    figures.free_kb = twin.result("memory")["free"] / 1000
    assert twin.result("info")["errors"] == 0
    return figures


def _garbage_per_s(twin: EmulatedTwin, master: _Master) -> float:
    """Return what 0.1 s more of polling allocates. The control request's own share cancels out."""
    garbage = []
    twin.result("memory")
    for duration_us in (10_000, 110_000):
        twin.chip.run(20_000)
        master.begin()
        master.poll_for(duration_us)
        garbage.append(twin.result("memory")["garbage"])
    return float(max(0, garbage[1] - garbage[0]) * 10)


def _report(device: str, baud: int, figures: _Figures) -> None:
    case = CASES[device]
    print(f"{Path(device).name} on an emulated {case.board}, polled at {baud} baud")
    start_s, free_kb = figures.start_s, figures.free_kb
    figure("first reply after power-up", f"{start_s:.2f} s", "2 s", start_s <= 2)
    figure("free heap at the end", f"{free_kb:.1f} kB", "90 kB", free_kb >= _MIN_FREE_KB)
    if figures.miscounted is not None:
        figure("pulses miscounted", str(figures.miscounted), "0", not figures.miscounted)
        if baud == max(_READS):
            garbage = figures.garbage_per_s
            figure("garbage while it is polled", f"{garbage:,.0f} B/s", "0", not garbage)
    for name, replies in figures.replies.items():
        delays_ms = sorted(reply.delay_ms for reply in replies)
        typical, worst = median(delays_ms), delays_ms[-1]
        slow = delays_ms[math.ceil(0.99 * len(delays_ms)) - 1]
        print(f"  {name}: {len(replies)} reads, {sum(each.erases for each in replies)} erases")
        figure("  reply after the frame gap, median", f"{typical:.2f} ms", "1 ms", typical <= 1)
        if name != "at work":
            _report_writing(replies, slow, worst)
        elif case.worst_ms:
            figure("    99th percentile", f"{slow:.2f} ms")
            figure("    worst", f"{worst:.2f} ms", f"{case.worst_ms} ms", worst <= case.worst_ms)
        else:
            figure("    99th percentile", f"{slow:.2f} ms", "3 ms", slow <= 3)
            figure("    worst", f"{worst:.2f} ms")


def _report_writing(replies: list[_Reply], slow: float, worst: float) -> None:
    figure("    99th percentile", f"{slow:.2f} ms")
    figure("    worst", f"{worst:.2f} ms")
    own_ms = max(reply.delay_ms - _ERASE_MS * reply.erases for reply in replies)
    figure("    worst, less its erases", f"{own_ms:.2f} ms", "12 ms", own_ms <= _MAX_STEP_MS)
    erases = max(reply.erases for reply in replies)
    figure("    most erases before one reply", str(erases), "1", erases <= 1)
