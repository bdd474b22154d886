import asyncio
import io
import json
import signal
import subprocess
import sys
import threading

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from modtwin.cli import main
from tests.host_tools.servers import start_server
from tests.support.wires import PATIENCE

MODTWIN = [sys.executable, "-m", "modtwin"]
# Windows cannot send Ctrl-C to one process. There, it raises it itself once a file appears.
_INTERRUPTIBLE = """
import os, signal, sys, threading, time
def watch(file):
    while not os.path.exists(file):
        time.sleep(0.02)
    signal.raise_signal(signal.SIGINT)
threading.Thread(target=watch, args=[f"{sys.argv.pop(1)}/{os.getpid()}"], daemon=True).start()
import modtwin.__main__
"""


@pytest.fixture
def command(monkeypatch, capfd):
    """Runs the command line in this process. Gives its status, output and errors."""

    def command(*words, answer=""):
        monkeypatch.setattr(sys, "argv", ["modtwin", *map(str, words)])
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capfd.readouterr()

    return command


class Cli:
    """Runs commands. Only long-running ones get their own process, which is slow to start."""

    def __init__(self, cleanup, command, stop_files):
        self._cleanup, self._command, self._stop_files = cleanup, command, stop_files

    def __call__(self, *words):
        status, output, errors = self._run(words)
        assert (status, errors) == (0, "")
        return output

    def json(self, *words):
        return json.loads(self(*words, "--json"))

    def complaint(self, *words):
        """Run a command that must fail, and return its one-line error message."""
        status, output, errors = self._run(words)
        assert status != 0
        assert (output, errors.count("\n")) == ("", 1), errors
        return errors

    def spawn(self, *words, program=MODTWIN, **options):
        if sys.platform == "win32" and program is MODTWIN:
            program = [sys.executable, "-c", _INTERRUPTIBLE, self._stop_files]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        process = subprocess.Popen([*program, *map(str, words)], encoding="utf-8", **options)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def stop(self, process, number=signal.SIGTERM):
        """Ask a spawned command to stop: by the signal, or on Windows as by Ctrl-C."""
        if sys.platform == "win32":
            (self._stop_files / str(process.pid)).touch()
        else:
            process.send_signal(number)

    def _run(self, words):
        if words[0] != "run":
            return self._command(*words)
        process = self.spawn(*words)  # if it accepts the bad input, it serves for ever
        output, errors = process.communicate(timeout=120)
        return process.returncode, output, errors


@pytest.fixture
def cli(cleanup, command, tmp_path_factory):
    return Cli(cleanup, command, tmp_path_factory.mktemp("stops"))


@pytest.fixture
def serve(cleanup):
    return lambda handle: start_server(cleanup, handle)


@pytest.fixture
def plain_server(cleanup):
    """A pymodbus server with a model's addresses and defaults, and no behaviour."""

    def block(model, *tables):
        rows = next((found for t in tables if (found := _of_table(model, t))), [])
        if tables[0] in ("coil", "discrete"):
            return [SimData(0, count=4096, values=False, datatype=DataType.BITS)]
        data = []  # in runs, since pymodbus is slow to take many
        for register in rows:
            joins = data and data[-1][0] + len(data[-1][1]) // 2 == register.address
            address, raw = data.pop() if joins else (register.address, b"")
            data.append((address, raw + register.encode(register.default)))
        return [
            SimData(
                address,
                values=[int.from_bytes(raw[at : at + 2]) for at in range(0, len(raw), 2)],
                datatype=DataType.REGISTERS,
            )
            for address, raw in data
        ]

    def plain_server(model, framer=FramerType.SOCKET, identity=None):
        if {register.table for register in model.registers} == {"holding"}:
            device = SimDevice(1, block(model, "holding"))  # one map for every function
        else:
            tables = (("coil",), ("discrete",), ("holding",), ("input", "holding"))
            device = SimDevice(1, tuple(block(model, *names) for names in tables))

        async def listen():
            address = ("127.0.0.1", 0)
            server = ModbusTcpServer(device, framer=framer, address=address, identity=identity)
            await server.serve_forever(background=True)
            return server

        loop = asyncio.new_event_loop()
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        cleanup.callback(loop.close)
        cleanup.callback(thread.join)
        cleanup.callback(loop.call_soon_threadsafe, loop.stop)
        server = asyncio.run_coroutine_threadsafe(listen(), loop).result(PATIENCE)
        cleanup.callback(
            lambda: asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(PATIENCE)
        )
        return f"127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"

    return plain_server


def _of_table(model, table):
    return [register for register in model.registers if register.table == table]
