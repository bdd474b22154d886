import asyncio
import os
import select
import socket
import socketserver
import sys
import threading
import tty
from contextlib import closing, suppress

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from modtwin.check import runner
from modtwin.check.devices import suite_for
from modtwin.cli import main
from modtwin.cli.master import open_master
from modtwin.maps.catalog import find_model
from tests.support.wires import PATIENCE


@pytest.fixture
def check():
    """Runs a device's checks, or those whose sentence has the words `only`."""

    def check(device, *, tcp=None, rtu=None, ascii=None, write=False, only="", unit=1, **options):
        timeout, silence = options.pop("timeout", PATIENCE), options.pop("silence", 0.03)
        suite = suite_for(find_model(device) if isinstance(device, str) else device, options)
        parts = [
            [row for row in part if only in row.behaviour]
            for part in (suite.identity, suite.reads, suite.writes)
        ]
        with closing(open_master(tcp, rtu, ascii, 115200, "8N1", False, unit, timeout)) as master:
            return runner.run(type(suite)(suite.ping, *parts), master, write=write, silence=silence)

    return check


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process. Gives its status, output and errors."""

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["modtwin", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return command


def _serve(cleanup, handle):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                handle(self.request)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    cleanup.callback(server.server_close)
    cleanup.callback(server.shutdown)
    return f"127.0.0.1:{server.server_address[1]}"


@pytest.fixture
def serve(cleanup):
    """Starts a server that hands each connection to a function. Gives its HOST:PORT."""
    return lambda handle: _serve(cleanup, handle)


class Relay:
    """A Modbus TCP server in front of a twin. It records each request, and can tamper.

    `tamper(request, ask)` gives the reply, or None for none; `ask` puts a request to the twin.
    """

    def __init__(self, cleanup, twin, tamper=None):
        self.requests = []
        self._twin, self._tamper = twin, tamper
        self.tcp = _serve(cleanup, self._handle)

    def _handle(self, master):
        with socket.create_connection((self._twin.tcp.host, self._twin.tcp.port)) as slave:

            def ask(request):
                slave.sendall(frame[:4] + (1 + len(request)).to_bytes(2) + frame[6:7] + request)
                return slave.recv(999)[7:] if master not in ready([master, slave]) else None

            while frame := master.recv(999):
                self.requests.append(request := frame[7:])
                reply = self._tamper(request, ask) if self._tamper else ask(request)
                if reply:
                    master.sendall(frame[:4] + (1 + len(reply)).to_bytes(2) + frame[6:7] + reply)


def ready(sources):
    return select.select(sources, [], [], PATIENCE)[0]


@pytest.fixture
def relay(cleanup):
    return lambda twin, tamper=None: Relay(cleanup, twin, tamper)


@pytest.fixture
def gateway(cleanup):
    """Puts a twin's serial line on a socket. Gives the URL, and a list of what masters send."""

    def gateway(twin):
        line = os.open(twin.serial, os.O_RDWR | os.O_NOCTTY)
        cleanup.callback(os.close, line)
        tty.setraw(line)
        sent = []

        def handle(master):
            while True:
                if master not in ready([master, line]):
                    master.sendall(os.read(line, 999))
                elif data := master.recv(999):
                    sent.append(data)
                    os.write(line, data)
                else:
                    return

        return f"socket://{_serve(cleanup, handle)}", sent

    return gateway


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
