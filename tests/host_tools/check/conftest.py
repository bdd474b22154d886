import os
import select
import signal
import socket
from contextlib import closing

import pytest

from modtwin.check import runner
from modtwin.check.devices import suite_for
from modtwin.cli.master_flags import MasterFlags
from modtwin.maps.catalog import find_model
from tests.host_tools.servers import start_server
from tests.support.wires import PATIENCE


@pytest.fixture(autouse=True)
def sigint_enabled():
    """Enable SIGINT. A shell starts `pytest &` with it ignored, and `check` would leave it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
        link = MasterFlags(tcp, rtu=rtu, ascii=ascii, baud=115200, unit=unit, timeout=timeout)
        with closing(link.open()) as master:
            return runner.run(type(suite)(suite.ping, *parts), master, write=write, silence=silence)

    return check


class Relay:
    """A Modbus TCP server in front of a twin. It records each request, and can tamper.

    `tamper(request, ask)` gives the reply, or None for none; `ask` puts a request to the twin.
    """

    def __init__(self, cleanup, twin, tamper=None):
        self.requests = []
        self._twin, self._tamper = twin, tamper
        self.tcp = start_server(cleanup, self._handle)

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

        return f"socket://{start_server(cleanup, handle)}", sent

    return gateway
