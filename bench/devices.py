"""Every device beside pymodbus and libmodbus: reads and writes, one master and four."""

import sys
import time
from contextlib import ExitStack
from statistics import median

from bench.cycles import CYCLES
from bench.peers import Peers
from bench.process import idle_share, used_s
from bench.report import figure
from modtwin import Twin

_ROUNDS = 7
_ROUND_S = 0.1
_TIMED = 20_000  # requests
_TARGETS = {"libmodbus": 0.8, "pymodbus": 4.0}
_TARGETS_WITH_BEHAVIOUR = {"libmodbus": 0.6, "pymodbus": 0}
_PLAIN_WRITE = "06 02BC 001E"  # an MV210's safe state timeout, which has limits and no watcher


def main() -> None:
    with ExitStack() as stack:
        peers = Peers(stack)
        for device, (read, write) in CYCLES.items():
            started = time.perf_counter()
            with Twin(device) as twin:
                start_s = time.perf_counter() - started
                print(f"{twin.device} on {twin.runtime}, median of {_ROUNDS} rounds")
                figure("start of a Twin", f"{start_s:.2f} s", "0.3 s", start_s <= 0.3)
                if twin.pid and sys.platform == "linux":
                    idle = idle_share(twin.pid)
                    figure("idle, of a core", f"{100 * idle:.1f} %", "2 %", idle < 0.02)
                for what, pdu in (("reads", read), ("writes", write)):
                    for masters in (1, 4):
                        targets = _TARGETS if what == "reads" else _TARGETS_WITH_BEHAVIOUR
                        _compare(peers, twin, f"{what}, {masters} at a time", masters, pdu, targets)
                    if twin.pid and twin.tcp and sys.platform == "linux":
                        before_s = used_s(twin.pid)
                        peers.rate(twin.tcp.port, _TIMED, 1, pdu)
                        each_us = 1e6 * (used_s(twin.pid) - before_s) / _TIMED
                        figure("  the twin's processor time for one", f"{each_us:.1f} µs")
                if twin.runtime.startswith("micropython"):
                    _garbage(peers, twin, read)
        with Twin("mv210-202") as twin:
            print("a write with no behaviour behind it")
            for masters in (1, 4):
                _compare(peers, twin, f"{masters} at a time", masters, _PLAIN_WRITE, _TARGETS)
    _simulated_day()


def _compare(
    peers: Peers, twin: Twin, what: str, masters: int, pdu: str, targets: dict[str, float]
) -> None:
    """Compare the servers' rates. They take turns, so that the machine's load affects all alike."""
    assert twin.tcp
    ports = {"modtwin": twin.tcp.port, **peers.ports}
    sizes = {n: int(peers.rate(port, 400, masters, pdu) * _ROUND_S) for n, port in ports.items()}
    rounds = [
        {name: peers.rate(port, sizes[name], masters, pdu) for name, port in ports.items()}
        for _ in range(_ROUNDS)
    ]
    figure(what, f"{median(rates['modtwin'] for rates in rounds):,.0f} /s")
    for name, target in targets.items():
        if name in ports:
            ratio = median(rates["modtwin"] / rates[name] for rates in rounds)
            figure(
                f"  against {name}", f"{ratio:.2f} x", f"{target} x" * bool(target), ratio >= target
            )
    if "libmodbus" in ports:
        ratio = median(rates["libmodbus"] / rates["pymodbus"] for rates in rounds)
        figure("  libmodbus against pymodbus", f"{ratio:.2f} x")


def _garbage(peers: Peers, twin: Twin, read: str) -> None:
    """Measure the heap allocated per read.

    Connecting allocates, so this takes the difference between a short and a long run. Both are
    short enough that even a few blocks per read would not start a collection.
    """
    assert twin.tcp
    garbage = []
    for requests in (1000, 11_000):
        twin.memory()
        peers.rate(twin.tcp.port, requests, 1, read)
        garbage.append(twin.memory()["garbage"])
    each = max(0, garbage[1] - garbage[0]) / 10_000
    figure("heap allocated per read, ticks included", f"{each:.1f} bytes", "0", each < 1)


def _simulated_day() -> None:
    print("mv210-202 on the manual clock")
    with Twin("mv210-202", clock="manual") as twin:
        for number in range(1, 9):
            twin.set({f"mode{number}": 1})
            twin.do("pulse", input=number, hz=100_000)
        started = time.perf_counter()
        twin.advance(86_400)
        seconds = time.perf_counter() - started
    figure("a logged day of 100 kHz on eight inputs", f"{seconds:.2f} s", "a few", seconds < 5)
