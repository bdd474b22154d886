"""The benchmark's client, and the servers to compare with. They all run on one core."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

_HERE = Path(__file__).parent


class Peers:
    def __init__(self, stack: ExitStack) -> None:
        """Pin this process and all that it starts to one core, until the stack is closed."""
        if hasattr(os, "sched_setaffinity"):
            stack.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        self._stack = stack
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._client = self._compile("client") or sys.exit("The benchmark needs a C compiler.")

    @cached_property
    def ports(self) -> dict[str, int]:
        ports = {"pymodbus": self._serve(sys.executable, _HERE / "pymodbus_server.py")}
        if libmodbus := self._compile("libmodbus_server", "-lmodbus"):
            ports["libmodbus"] = self._serve(libmodbus)
        else:
            print("libmodbus is not installed (Debian: libmodbus-dev), so it is left out.")
        return ports

    def rate(self, port: int, requests: int, masters: int = 1, pdu: str = "03 00A0 0040") -> float:
        """Run the client, and return its requests per second."""
        words = map(str, (self._client, port, requests, masters, pdu.replace(" ", "")))
        return float(subprocess.check_output(list(words), timeout=120))

    def _compile(self, name: str, *libraries: str) -> Path | None:
        program = self._folder / name
        command = ["cc", "-O2", "-o", str(program), str(_HERE / f"{name}.c"), *libraries]
        try:
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            return None
        return program

    def _serve(self, *command: str | Path) -> int:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port: int = probe.getsockname()[1]
        server = self._stack.enter_context(subprocess.Popen([*command, str(port)]))
        self._stack.callback(server.kill)
        for _ in range(200):
            try:
                socket.create_connection(("127.0.0.1", port)).close()
            except ConnectionRefusedError:
                time.sleep(0.05)
            else:
                return port
        sys.exit(f"{command[-1]} did not start.")
