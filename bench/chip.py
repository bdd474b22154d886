"""Start-up time, free heap and reply times on the emulated RP2040, in the emulator's time.

A master polls as a PLC does: 3 ms after each reply it sends the next request, short and long
reads in turn. `make bench ARGS="chip altosonic-v 115200"` takes one device at one baud rate.
"""

import itertools
import math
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
from tests.support.stored_settings import SETTINGS
from tests.support.wires import rtu_frame

_BAUDS = (115200, 19200)
_READS = 200
_PAUSE_US = 3000
_SAVE_US = 700_000  # by then a changed setting has been saved
_ERASE_US = 45_000  # the W25Q16JV's typical time for a sector
_MIN_FREE_KB = 90
_LOG_FILES = 100  # an MV210's ring, from the factory


def _count(twin: EmulatedTwin) -> None:
    twin.write(64, *[1] * 8)
    twin.chip.run(_SAVE_US)
    twin.chip.play([*twin.wiring["inputs"][:8]], 5, itertools.cycle([0xFF, 0]))
    twin.chip.play([*twin.wiring["inputs"][8:]], 1250, itertools.cycle([0xFFF, 0]))


def _heat(twin: EmulatedTwin) -> None:
    for channel in (0x1000, 0x2000, 0x3000):
        twin.write(channel, 8192)


def _dose(twin: EmulatedTwin) -> None:
    twin.set(noise="0.05")
    twin.ask("10 0000 0007 0E 0203 0003 2328 0000 0004 0000 0000")  # up to 900 kg
    twin.chip.run(_SAVE_US)


@dataclass(frozen=True)
class _Case:
    start_workload: Callable[[EmulatedTwin], None]
    gap_characters: float = 0  # if it is not the specification's
    worst_ms: float | None = None  # the target; the others have one for the 99th percentile


_CASES = {
    "mv210-202": _Case(_count, worst_ms=2),
    # Its manual's gap is 3.75 characters, and the next one would show only at its end.
    "altosonic-v": _Case(lambda twin: twin.set(flow=3600), gap_characters=4.75),
    "thyro-p-mc": _Case(_heat),
    "eilersen-5024g": _Case(_dose),
    METER: _Case(lambda twin: twin.set(load=23)),
}


@dataclass(frozen=True)
class _Figures:
    start_s: float
    free_kb: float
    garbage_per_s: float
    delays_ms: dict[str, list[float]]  # by what went on meanwhile
    erases: dict[str, int]


def main() -> None:
    if not (cache_folder() / PINNED["RPI_PICO_W"].file).is_file():
        print(f"The Pico W's image is not in {cache_folder()}, so the chip is left out.")
        return
    devices = [device for device in _CASES if Path(device).name in sys.argv] or list(_CASES)
    bauds = [baud for baud in _BAUDS if str(baud) in sys.argv] or list(_BAUDS)
    runs = list(itertools.product(devices, bauds))
    with ProcessPoolExecutor() as pool:  # the emulator's times do not depend on the machine's load
        for run, figures in zip(runs, pool.map(_measure, runs), strict=True):
            _report(*run, figures)


class _Master:
    def __init__(self, twin: EmulatedTwin, device: str, baud: int) -> None:
        self._twin = twin
        long_read = bytes.fromhex(CYCLES[device].read)
        short_read = long_read[:3] + (b"\0\1" if long_read[0] == 4 else b"\0\2")
        self._reads = itertools.cycle([short_read, long_read])
        own_gap_us = _CASES[device].gap_characters * 10 / baud * SECOND
        self._gap_us = 1750 if baud > 19200 else own_gap_us or 3.5 * 11 / baud * SECOND

    def ask(self, pdu: bytes | str) -> float:
        """Send a request after the usual pause. Return the reply's delay after the frame gap."""
        twin = self._twin
        twin.uart.received.clear()
        twin.request_end_us = twin.uart.send(rtu_frame(pdu), twin.reply_end_us + _PAUSE_US)
        assert twin.reply()[0] < 0x80
        return float(twin.reply_start_us - twin.request_end_us - self._gap_us) / 1000

    def poll(self, count: int) -> list[float]:
        return [self.ask(next(self._reads)) for _ in range(count)]

    def poll_for(self, duration_us: int) -> list[float]:
        end_us, delays_ms = self._twin.chip.now_us + duration_us, []
        while self._twin.chip.now_us < end_us:
            delays_ms += self.poll(1)
        return delays_ms


def _measure(run: tuple[str, int]) -> _Figures:
    device, baud = run
    twin = EmulatedTwin(device, "pico-w", "--baud", baud, *WIFI)
    if device.startswith("mv210"):
        _fill_ring(twin, device)
    twin.boot().chip.erase_stall_us = _ERASE_US
    _CASES[device].start_workload(twin)
    master = _Master(twin, device, baud)
    free_kb = twin.result("memory")["free"] / 1000

    def after_control() -> None:
        twin.ask(CYCLES[device].read)

    def polled() -> list[float]:
        return master.poll(_READS)

    def saved() -> list[float]:
        for request in SETTINGS[device].change:
            master.ask(request)
        return master.poll_for(_SAVE_US)

    def logged() -> list[float]:
        master.ask("10 0384 0003 06 000A 0064 00C8")  # every 10 s, into files of 200 bytes
        return master.poll_for(max(0, int(10.5 * SECOND - twin.chip.now_us)) + 2 * SECOND)

    phases = {"at work": polled, "through a save": saved}
    if device.startswith("mv210"):
        phases["through log writes"] = logged
    delays_ms, erases, garbage_per_s = {}, {}, 0.0
    for name, phase in phases.items():
        after_control()
        before = twin.chip.erases
        delays_ms[name], erases[name] = sorted(phase()), twin.chip.erases - before
        if phase is polled:
            garbage_per_s = _garbage_per_s(twin, master)
    assert twin.result("info")["errors"] == 0
    return _Figures(twin.first_reply_us / SECOND, free_kb, garbage_per_s, delays_ms, erases)


def _garbage_per_s(twin: EmulatedTwin, master: _Master) -> float:
    """Return what 0.25 s more of polling allocates. The control request's own share cancels out."""
    garbage = []
    twin.result("memory")
    for duration_us in (50_000, 300_000):
        twin.reply_end_us = twin.chip.now_us
        master.poll_for(duration_us)
        garbage.append(twin.result("memory")["garbage"])
    return float(max(0, garbage[1] - garbage[0]) * 4)


def _fill_ring(twin: EmulatedTwin, device: str) -> None:
    """Put a full ring of log files on the flash."""
    twin.chip.add_files(
        {
            f"modtwin/state/{device}/log-{index:03}": b"mvl1"
            + (index + 1).to_bytes(4, "little")
            + bytes(2048)
            for index in range(_LOG_FILES)
        }
    )


def _report(device: str, baud: int, figures: _Figures) -> None:
    print(f"{Path(device).name} on an emulated Pico W with Wi-Fi up, polled at {baud} baud")
    start_s, free_kb = figures.start_s, figures.free_kb
    figure("first reply after power-up", f"{start_s:.2f} s", "2 s", start_s <= 2)
    figure("free heap", f"{free_kb:.1f} kB", f"{_MIN_FREE_KB} kB", free_kb >= _MIN_FREE_KB)
    figure("heap allocated while it is polled", f"{figures.garbage_per_s:,.0f} B/s")
    for name, delays_ms in figures.delays_ms.items():
        typical, worst = median(delays_ms), delays_ms[-1]
        slow = delays_ms[math.ceil(0.99 * len(delays_ms)) - 1]
        print(f"  {name}: {len(delays_ms)} reads, {figures.erases[name]} erases")
        figure("  reply after the frame gap, median", f"{typical:.2f} ms", "1 ms", typical <= 1)
        limit = _CASES[device].worst_ms if name == "at work" else 13 + _ERASE_US / 1000
        if limit:
            figure("    99th percentile", f"{slow:.2f} ms")
            figure("    worst", f"{worst:.2f} ms", f"{limit:g} ms", worst <= limit)
        else:
            figure("    99th percentile", f"{slow:.2f} ms", "3 ms", slow <= 3)
            figure("    worst", f"{worst:.2f} ms")
