import random
import socket
import struct

import pytest

from tests.support import needs_micropython
from tests.support.wires import Wire, open_socket, tcp_frame

READ = "03 0384 0001"
REPLY = bytes.fromhex("03 02 001E")


@pytest.fixture(params=[None, "cpython"])
def twin(request, start):
    return start(runtime=request.param)


def test_a_request_may_come_byte_by_byte(twin, connect):
    wire = connect(twin)
    wire.send_slowly([bytes([byte]) for byte in tcp_frame(READ)], 0.002)
    assert wire.reply() == REPLY


def test_pipelined_requests_are_answered_in_order(twin, connect):
    wire = connect(twin)
    pairs = [(READ, REPLY), ("07", "87 01"), ("10 0060 0002 04 0001 0000", "10 0060 0002")] * 100
    wire.send(b"".join(tcp_frame(pair[0], transaction=n) for n, pair in enumerate(pairs)))
    expected = b"".join(tcp_frame(pair[1], transaction=n) for n, pair in enumerate(pairs))
    assert wire.exactly(len(expected)) == expected


def test_four_masters_work_at_once_and_a_fifth_is_closed(twin, connect):
    wires = [connect(twin) for _ in range(4)]
    for wire in wires:
        wire.send(tcp_frame(READ)[:5])
    assert connect(twin).receive() == b""
    for wire in reversed(wires):
        wire.send(tcp_frame(READ)[5:])
        assert wire.reply() == REPLY


def test_a_master_that_was_silent_for_a_minute_gives_up_its_slot(twin, connect):
    wires = [connect(twin) for _ in range(4)]
    assert [wire.ask(READ) for wire in wires] == [REPLY] * 4
    twin.advance(59)
    assert [wire.ask(READ) for wire in wires[1:]] == [REPLY] * 3
    assert connect(twin).receive() == b""
    twin.advance(1)
    assert connect(twin).ask(READ) == REPLY
    assert wires[0].receive() == b""
    assert [wire.ask(READ) for wire in wires[1:]] == [REPLY] * 3


def test_the_fourth_master_can_reconnect_at_once(twin, connect):
    others = [connect(twin) for _ in range(3)]
    for _ in range(200):
        wire = connect(twin)
        assert wire.ask(READ) == REPLY
        wire.close()
    assert [wire.ask(READ) for wire in others] == [REPLY] * 3


def test_a_master_that_never_reads_stalls_nobody_and_loses_nothing(twin, connect):
    request = tcp_frame("03 F000 0050")
    with socket.socket() as greedy:
        greedy.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        greedy.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        greedy.connect((twin.tcp.host, twin.tcp.port))
        greedy.settimeout(0.3)
        sent = 0
        try:
            while sent < 50_000_000:
                sent += greedy.send((request * 100)[sent % 12 :])
        except TimeoutError:
            pass
        assert sent < 50_000_000, "the twin never stopped reading"
        other = connect(twin)
        reply = tcp_frame(other.ask("03 F000 0050"))
        greedy.settimeout(10)
        assert greedy.makefile("rb").read(sent // 12 * len(reply)) == reply * (sent // 12)


def test_another_protocols_frame_is_passed_over(twin, connect):
    wire = connect(twin)
    wire.send(tcp_frame(READ, protocol=1))
    assert wire.is_silent()
    assert wire.ask(READ) == REPLY


def test_a_stream_that_is_not_modbus_is_closed(twin, connect):
    wire = connect(twin)
    wire.send(b"GET / HTTP/1.1\r\n\r\n")
    assert wire.receive() == b""


def test_a_power_cycle_drops_the_masters(twin, connect):
    wire = connect(twin)
    assert wire.ask(READ) == REPLY
    twin.do("power_cycle")
    assert wire.receive() == b""
    assert connect(twin).ask(READ) == REPLY


@needs_micropython
def test_garbage_and_vanishing_masters_grow_no_memory(start, connect):
    twin, dice = start(), random.Random(2)
    steady = connect(twin)

    def abuse(rounds):
        for _ in range(rounds):
            with open_socket(twin.tcp) as rude:
                rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                pdu = bytes([dice.choice([3, 6, 16, 20, 21, 99])]) + dice.randbytes(
                    dice.randrange(30)
                )
                Wire(rude.fileno(), "tcp").send(
                    tcp_frame(pdu) * 3 + dice.randbytes(dice.randrange(9))
                )
            for _ in range(3):  # and so the twin has seen it go
                assert steady.ask(READ) == REPLY
        return twin.memory()["used"]

    before = abuse(100)
    assert abuse(1000) - before < 3000  # a connection's own buffers are about 1 kB


@needs_micropython
@pytest.mark.parametrize("transport", ["tcp", "rtu", "ascii"])
def test_a_read_allocates_nothing(wired):
    twin, wire = wired("mv210-212")

    def garbage(reads):
        twin.memory()
        for _ in range(reads):
            wire.read(160, 64)
        return twin.memory()["garbage"]

    assert garbage(200) - garbage(0) < 200 * 8  # the heap's smallest block has 16 bytes or more
