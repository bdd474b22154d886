import random
import socket
import sys
import time

import pytest

from modtwin import Twin
from tests.support import eventually
from tests.support.wires import Wire, ascii_frame, rtu_frame

READ = "03 0384 0001"
REPLY = bytes.fromhex("03 02 001E")

on_a_line = pytest.mark.parametrize("transport", ["rtu", "ascii"])


def test_the_reply_never_starts_before_3_5_characters_are_over(start, connect):
    wire = connect(start(rtu="pty", baud=1200), "rtu")
    for _ in range(5):
        before = time.monotonic()
        assert wire.ask(READ) == REPLY
        assert time.monotonic() - before >= 3.5 * 11 / 1200


@on_a_line
@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_after_noise_broken_frames_and_other_traffic_a_request_is_answered(wired, runtime):
    _, wire = wired(runtime=runtime)
    frame = wire.frame(READ)
    for junk in (
        random.Random(3).randbytes(3000),
        frame[:5],
        frame[:3] + b"\x31" + frame[4:],
        wire.frame(READ, unit=2),
        wire.frame(REPLY, unit=2),
    ):
        wire.send(junk)
        assert wire.is_silent()
        assert wire.ask(READ) == REPLY


@on_a_line
def test_a_master_can_close_and_reopen_the_pty(wired, connect, transport):
    twin, wire = wired()
    for _ in range(3):
        assert wire.ask(READ) == REPLY
        wire.close()
        time.sleep(0.02)
        wire = connect(twin, transport)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's ptys")
@pytest.mark.parametrize("runtime", [None, "cpython"])
@pytest.mark.parametrize("stays_s", [0, 0.2])
def test_a_reply_left_unread_does_not_reach_the_next_master(start, connect, runtime, stays_s):
    twin = start(rtu="pty", baud=1200, runtime=runtime)
    impatient = connect(twin, "rtu")
    impatient.send_slowly([rtu_frame("06 0060 0001")], stays_s)
    impatient.close()
    eventually(lambda: twin.get("debounce1") == 1)
    time.sleep(0.1)
    assert connect(twin, "rtu").ask(READ) == REPLY


def test_a_master_that_never_reads_the_pty_stalls_nobody(start, connect):
    twin = start(ascii="pty")
    connect(twin, "ascii").send(ascii_frame("03 F000 0050") * 2000)
    assert connect(twin).ask(READ) == REPLY


@pytest.mark.parametrize(("frame_gap", "answered"), [(0, False), (500, True)])
def test_a_longer_frame_gap_joins_an_adapters_bursts(start, connect, frame_gap, answered):
    wire = connect(start(rtu="pty", frame_gap=frame_gap), "rtu")
    wire.send_slowly([rtu_frame(READ)[:4], rtu_frame(READ)[4:]], 0.1)
    assert wire.reply() == REPLY if answered else wire.is_silent()


def test_with_a_longer_frame_gap_a_request_may_follow_a_broadcast_at_once(start, connect):
    wire = connect(start(rtu="pty", frame_gap=20), "rtu")
    wire.send(rtu_frame("06 0384 003C", unit=0) + rtu_frame(READ))
    assert wire.reply() == bytes.fromhex("03 02 003C")


@pytest.mark.parametrize("strict", [False, True])
def test_the_1_5_character_rule_is_a_setting(start, connect, strict):
    wire = connect(start(rtu="pty", baud=75, strict_gaps=strict), "rtu")  # 220 and 513 ms
    wire.send_slowly([rtu_frame(READ)[:4], rtu_frame(READ)[4:]], 0.35)
    assert wire.receive(seconds=0.4) is None if strict else wire.reply() == REPLY


@on_a_line
def test_our_own_echo_is_dropped(wired):
    _, wire = wired(echo=True)
    write = bytes.fromhex("06 0060 0001")  # its reply is a good request
    for _ in range(2):
        assert wire.ask(write) == write
        assert wire.ignores(write)


def test_tcp_and_the_line_share_one_image(start, connect):
    twin = start(rtu="pty", unit=17)
    connect(twin, "rtu").ask("06 0384 003C", unit=17)
    assert connect(twin).ask(READ, unit=17) == bytes.fromhex("03 02 003C")


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_a_pyserial_url_is_served(runtime, cleanup):
    gateway = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    url = f"socket://127.0.0.1:{gateway.getsockname()[1]}"
    with Twin("mv210-202", ascii=url, runtime=runtime), gateway.accept()[0] as line:
        assert Wire(line.fileno(), "ascii").ask(READ) == REPLY
