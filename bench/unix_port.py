"""Reads of 64 registers over TCP: a twin beside pymodbus and libmodbus, all on one core."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from bench.report import figure
from modtwin import Twin

_HERE = Path(__file__).parent
_DEVICE = "mv210-212"  # its 32 counters are 64 registers in a row
_ROUNDS = 15
_ROUND_S = 0.25
_TARGETS = {"libmodbus": 0.8, "pymodbus": 4.0}


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # what we start inherits it
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        client = compile_c("client", folder)
        if not client:
            sys.exit("The benchmark's client needs a C compiler.")
        started = time.perf_counter()
        twin = stack.enter_context(Twin(_DEVICE))
        start_s = time.perf_counter() - started
        assert twin.tcp
        ports = {"modtwin": twin.tcp.port}
        ports["pymodbus"] = _serve(stack, sys.executable, _HERE / "pymodbus_server.py")
        if libmodbus := compile_c("libmodbus_server", folder, "-lmodbus"):
            ports["libmodbus"] = _serve(stack, libmodbus)
        else:
            print("libmodbus is not installed (Debian: libmodbus-dev), so it is left out.")

        print(f"{_DEVICE} on {twin.runtime}: reads of 64 registers, median of {_ROUNDS} rounds")
        _compare(client, ports)
        if twin.runtime.startswith("micropython"):
            _garbage(client, twin, twin.tcp.port)
        figure("start of a Twin", f"{start_s:.2f} s")
    _simulated_day()


def _compare(client: Path, ports: dict[str, int]) -> None:
    """The servers take turns in each round, so that the machine's moods hit them alike."""
    sizes = {name: int(rate(client, port, 1000) * _ROUND_S) for name, port in ports.items()}
    rounds = [
        {name: rate(client, port, sizes[name]) for name, port in ports.items()}
        for _ in range(_ROUNDS)
    ]
    for name in ports:
        figure(name, f"{median(rates[name] for rates in rounds):,.0f} /s")
    for name, target in _TARGETS.items():
        if name in ports:
            ratio = median(rates["modtwin"] / rates[name] for rates in rounds)
            figure(f"modtwin against {name}", f"{ratio:.2f} x", f"{target} x", ratio >= target)


def _garbage(client: Path, twin: Twin, port: int) -> None:
    """The difference between a short and a long run, since connecting allocates.

    The runs are short enough that even a few blocks a read would not set off a collection.
    """
    garbage = []
    for requests in (1000, 11_000):
        twin.memory()
        rate(client, port, requests)
        garbage.append(twin.memory()["garbage"])
    each = max(0, garbage[1] - garbage[0]) / 10_000
    figure("heap allocated per read", f"{each:.1f} bytes", "0", each < 0.5)


def _simulated_day() -> None:
    with Twin("mv210-202", clock="manual") as twin:
        for number in range(1, 9):
            twin.set({f"mode{number}": 1})
            twin.do("pulse", input=number, hz=100_000)
        started = time.perf_counter()
        twin.advance(86_400)
        seconds = time.perf_counter() - started
    figure("a day of 100 kHz on eight inputs", f"{seconds:.4f} s", "a few seconds", seconds < 5)


def rate(client: Path, port: int, requests: int) -> float:
    return float(subprocess.check_output([client, str(port), str(requests)], timeout=120))


def compile_c(name: str, folder: Path, *libraries: str) -> Path | None:
    command = ["cc", "-O2", "-o", str(folder / name), str(_HERE / f"{name}.c"), *libraries]
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return folder / name


def _serve(stack: ExitStack, *command: str | Path) -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    server = stack.enter_context(subprocess.Popen([*command, str(port)]))
    stack.callback(server.kill)
    for _ in range(200):
        try:
            socket.create_connection(("127.0.0.1", port)).close()
        except ConnectionRefusedError:
            time.sleep(0.05)
        else:
            return port
    sys.exit(f"{command[-1]} did not start.")
