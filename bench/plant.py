"""What a plant costs, at 10 devices and at 100: each an MV210 on a TCP port of its own."""

import socket
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from bench.process import idle_share, resident_mb
from bench.report import figure
from modtwin import Plant

_READ = bytes.fromhex("0001 0000 0006 01 03 00A0 0028")
_REQUESTS = 20_000


def main() -> None:
    for count in (10, 100):
        with ExitStack() as stack:
            file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "plant.toml")
            tables = (f'[devices.d{n}]\ndevice = "mv210-202"\ntcp = 0\n' for n in range(count))
            file.write_text("".join(tables))
            started = time.perf_counter()
            plant = stack.enter_context(Plant(file))
            start_s = time.perf_counter() - started
            print(f"A plant of {count} mv210-202 on {plant.runtime}")
            figure("start", f"{start_s:.2f} s")
            figure("idle, of a core", f"{100 * idle_share(plant.pid):.1f} %")
            ports = [(twin.tcp.host, twin.tcp.port) for twin in plant.values() if twin.tcp]
            masters = [stack.enter_context(socket.create_connection(port)) for port in ports]
            started = time.perf_counter()
            for _ in range(_REQUESTS // count):
                for master in masters:
                    master.sendall(_READ)
                    master.recv(300)
            each_us = 1e6 * (time.perf_counter() - started) / _REQUESTS
            figure("a read from Python, of each in turn", f"{each_us:.0f} µs")
            if plant.runtime.startswith("micropython"):
                figure("heap in use", f"{plant['d0'].memory()['used'] / 1e6:.2f} MB")
            figure("resident memory", f"{resident_mb(plant.pid):.0f} MB")
