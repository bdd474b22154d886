"""A serial port that goes and comes back, under a twin and under the master."""

import os
import socket
import threading
from contextlib import closing

import pytest

from modtwin import ModtwinError
from modtwin.core.line import Line, Reopener
from modtwin.master.client import Master
from modtwin.master.serial_line import Serial
from tests.support import eventually, open_pty
from tests.support.wires import PATIENCE, Wire, rtu_frame

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


class Adapter:
    """A pty behind a link, as an adapter is behind its name in /dev/serial/by-id."""

    def __init__(self, path):
        self.path = str(path)
        self.plug_in()

    def plug_in(self):
        near, self._far = open_pty()
        self.wire = Wire(near, "rtu")
        os.symlink(os.ttyname(self._far), self.path)

    def close(self):
        if os.path.lexists(self.path):
            os.unlink(self.path)
            os.close(self._far)
            self.wire.close()


@pytest.fixture
def adapter(tmp_path, cleanup, monkeypatch):
    monkeypatch.setattr("modtwin.local.relay._REOPEN_INTERVAL_S", 0.01)
    return cleanup.enter_context(closing(Adapter(tmp_path / "ttyUSB0")))


@pytest.fixture
def warnings(monkeypatch):
    said = []
    monkeypatch.setattr("modtwin.local.relay.warn", said.append)
    return said


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_a_twin_goes_on_and_reopens_its_port(adapter, warnings, start, connect, runtime):
    twin = start(rtu=adapter.path, format="8E1", runtime=runtime)
    assert adapter.wire.ask(READ) == REPLY
    for outage in range(2):  # the first is seen by the firmware, and the second by the relay
        adapter.close()
        eventually(lambda count=2 * outage + 1: len(warnings) == count)
        assert connect(twin).ask(READ) == REPLY
        adapter.plug_in()
        eventually(lambda count=2 * outage + 2: len(warnings) == count)
        assert adapter.wire.ask(READ) == REPLY
    assert ["has gone" in line for line in warnings] == [True, False, True, False]
    assert warnings[-1] == f"serial port {adapter.path} is back"


def test_a_twin_reconnects_to_its_gateway(warnings, start, cleanup):
    gateway = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    gateway.settimeout(PATIENCE)
    start(ascii=f"socket://127.0.0.1:{gateway.getsockname()[1]}")
    gateway.accept()[0].close()
    with closing(Wire(gateway.accept()[0].detach(), "ascii")) as wire:
        eventually(lambda: len(warnings) == 2)
        assert wire.ask(READ) == REPLY


def test_a_ptys_number_is_not_reopened_since_it_may_be_another_terminals_by_then(adapter):
    for name in (adapter.path, os.path.realpath(adapter.path)):
        with pytest.raises(ModtwinError, match="its pty has gone"):
            Reopener(Line(), name).open()


def test_the_master_names_a_port_that_has_gone_and_reopens_it(adapter):
    with closing(Master(Serial(adapter.path, Line(), PATIENCE), 1)) as master:
        adapter.close()
        for said in ("was its adapter unplugged", "does not exist"):
            with pytest.raises(ModtwinError, match=said):
                master.request(bytes.fromhex(READ), "a read")
        adapter.plug_in()
        wire = adapter.wire
        threading.Thread(target=lambda: wire.exactly(8) and wire.send(rtu_frame(REPLY))).start()
        assert master.request(bytes.fromhex(READ), "a read") == REPLY


def test_check_reports_a_port_that_goes_during_its_run(adapter, command):
    def answer_once():
        adapter.wire.exactly(8)
        adapter.wire.send(rtu_frame("83 02"))
        adapter.wire.exactly(8)
        adapter.close()

    threading.Thread(target=answer_once).start()
    status, table, errors = command("check", "mv210-202", "--rtu", adapter.path, "--timeout", 10)
    assert (status, errors) == (1, "")
    assert ("the port has gone" in table, "no longer answers" in table) == (True, True)
