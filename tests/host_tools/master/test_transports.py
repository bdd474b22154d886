"""The master's RTU: the length of each function's reply, and gateways."""

import socket
import threading
import time
from contextlib import closing

import pytest

from modtwin import ModtwinError
from modtwin.core.line import Line
from modtwin.master.serial_line import Serial
from modtwin.master.transports import BadReply
from tests.support.wires import PATIENCE, rtu_frame

# But for function 6, these follow the examples of the application protocol's chapter 6.
EXCHANGES = [
    ("06 1D4C 4084 0800", "06 1D4C 4084 0800"),  # an ALTOSONIC V that counts values
    ("07", "07 6D"),
    ("08 0000 A537", "08 0000 A537"),
    ("08 0000 A537 0102", "08 0000 A537 0102"),
    ("0B", "0B FFFF 0108"),
    ("0C", "0C 08 0000 0108 0121 20 00"),
    ("11", "11 03 4142 FF"),
    ("14 0E 06 0004 0001 0002 06 0003 0009 0002", "14 0C 05 06 0DFE 0020 05 06 33CD 0040"),
    ("15 0D 06 0004 0007 0003 06AF 04BE 100D", "15 0D 06 0004 0007 0003 06AF 04BE 100D"),
    ("16 0004 00F2 0025", "16 0004 00F2 0025"),
    ("17 0003 0002 000E 0001 02 00FF", "17 04 00FE 0ACD"),
    ("18 04DE", "18 0006 0002 01B8 1284"),
    ("2B 0E 01 00", "2B 0E 01 01 00 00 03 00 02 4142 01 00 02 05 56322E3131"),
    ("2B 0E 05 00", "AB 03"),
]
READ, ANSWER = bytes.fromhex("03 0000 0001"), "03 02 0001"


@pytest.fixture
def through(serve, cleanup):
    def through(handle, timeout=PATIENCE):
        line = Serial(f"socket://{serve(handle)}", Line(baud=115200), timeout)
        return cleanup.enter_context(closing(line))

    return through


@pytest.mark.parametrize("trailing", [b"", b"\0\xff"])
def test_a_reply_ends_where_its_function_says(trailing, through):
    def handle(master):
        for _, reply in EXCHANGES:
            master.recv(999)
            master.sendall(rtu_frame(reply) + trailing)

    line = through(handle)
    for request, reply in EXCHANGES:
        assert line.exchange(1, bytes.fromhex(request)) == bytes.fromhex(reply)


def test_the_rest_of_a_bad_reply_is_not_taken_for_the_next(through):
    def handle(master):
        master.recv(999)
        master.sendall(bytes.fromhex("01 03 00 1234"))
        time.sleep(0.005)
        master.sendall(bytes(20))
        master.recv(999)
        master.sendall(rtu_frame(ANSWER))

    line = through(handle)
    with pytest.raises(BadReply, match="CRC"):
        line.exchange(1, READ)
    assert line.exchange(1, READ) == bytes.fromhex(ANSWER)


def test_it_connects_again_after_a_gateway_has_hung_up(through):
    hung_up = threading.Semaphore(0)

    def handle(master):
        master.recv(999)
        master.sendall(rtu_frame(ANSWER))
        master.shutdown(socket.SHUT_RDWR)
        hung_up.release()

    line = through(handle)
    for _ in range(2):
        assert line.exchange(1, READ) == bytes.fromhex(ANSWER)
        assert hung_up.acquire(timeout=PATIENCE)


def test_a_gateway_that_is_not_there_gets_one_line():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ModtwinError, match="cannot connect to 127.0.0.1:"):
            Serial(f"socket://127.0.0.1:{unused.getsockname()[1]}", Line(), 1)
    with pytest.raises(ModtwinError, match="as socket://HOST:PORT"):
        Serial("socket://127.0.0.1", Line(), 1)
