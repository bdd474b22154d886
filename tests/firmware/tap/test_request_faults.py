"""Matching by start and quantity; and short, drip, stale and offline."""

import time

import pytest

from modtwin import ModtwinError
from tests.support import eventually
from tests.support.wires import is_serving, write_request

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")  # the log interval, 30 s


def test_start_and_quantity_match_exactly(start, connect):
    twin = start("blank")
    wire = connect(twin)
    requests = ("03 0005 0002", "03 0005 0001", "03 0004 0002", "06 0005 0002", "08 0000 0002")
    for match, hits in (
        ({"start": 5}, [6, 6, 0, 6, 0]),
        ({"quantity": 2}, [6, 0, 6, 0, 0]),
        ({"start": 5, "quantity": 1}, [0, 6, 0, 6, 0]),
        ({"start": 0}, [0, 0, 0, 0, 0]),
    ):
        with twin.fault("exception", code=6, **match):
            assert [wire.exception(request) for request in requests] == hits


def test_short_is_well_formed_and_has_one_value_too_few(wired):
    twin, wire = wired("blank", set={"holding0": 0x1111, "holding1": 0x2222, "coil0": 1})
    twin.do("fault", kind="short")
    assert wire.ask("03 0000 0002") == bytes.fromhex("03 02 1111")
    assert wire.ask("04 0000 0001") == bytes.fromhex("04 00")
    assert wire.ask("01 0000 0009") == bytes.fromhex("01 01 01")
    assert wire.ask(write_request(8, 1, 2, 3)) == bytes.fromhex("10 0008 0002")
    assert wire.exception("03 FFFF 0002") == 2
    assert wire.ask("06 0000 0001") == bytes.fromhex("06 0000 0001")
    assert twin.faults() == [{"kind": "short", "hits": 5}]


def test_drip_sends_each_byte_by_itself(wired):
    twin, wire = wired(record=True)
    twin.do("fault", kind="drip", seconds=0.01)
    asked = time.monotonic()
    assert wire.ask(READ) == REPLY
    frame = wire.frame(REPLY)
    assert time.monotonic() - asked >= 0.01 * (len(frame) - 1)
    assert [sent.data for sent in twin.frames()[1:]] == [bytes([byte]) for byte in frame]


def test_stale_freezes_what_masters_read_while_the_device_goes_on(start, connect):
    twin = start(set={"counter9": 5, "counter10": 6})
    wire = connect(twin)
    twin.do("pulse", input=9, hz=10)
    with twin.fault("stale"):
        twin.advance(1)
        wire.write(900, 60)
        assert (wire.read_long(176), wire.read(900), twin.get("counter9")) == (5, [30], 15)
        twin.advance(1)
        assert wire.read(176, 4) == [5, 0, 6, 0]
    assert (wire.read_long(176), wire.read(900)) == (25, [60])


def test_stale_lets_function_23_write_but_not_read_anew(start, connect):
    twin = start("blank", set={"holding0": 1})
    with twin.fault("stale"):
        assert connect(twin).ask("17 0000 0001 0000 0001 02 0002") == bytes.fromhex("17 02 0001")
    assert twin.get("holding0") == 2


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_offline_closes_refuses_and_is_silent_until_its_time_is_over(start, connect, runtime):
    twin = start(rtu="pty", baud=115200, runtime=runtime)
    old, line = connect(twin), connect(twin, "rtu")
    assert old.ask(READ) == REPLY
    twin.do("fault", kind="exception", function=6)
    twin.do("fault", kind="offline", seconds=600)
    assert old.receive() == b""
    twin.advance(599)
    assert not is_serving(twin.tcp)
    assert line.ignores("06 0384 003C")
    twin.advance(1)
    assert connect(twin).ask(READ) == line.ask(READ) == REPLY
    assert [fault["kind"] for fault in twin.faults()] == ["exception"]


def test_offline_also_ends_in_real_time_or_when_it_is_cleared(start, connect):
    twin = start()
    twin.do("fault", kind="offline", seconds=0.1)
    eventually(lambda: not twin.faults() and is_serving(twin.tcp))
    with twin.fault("offline", seconds=3600):
        with twin.fault("offline", seconds=3600):
            assert not is_serving(twin.tcp)
        assert not is_serving(twin.tcp)
    assert connect(twin).ask(READ) == REPLY


def test_wrong_arguments_are_named(start):
    twin = start()
    for arguments, words in (
        ({"kind": "drip"}, "drip needs seconds"),
        ({"kind": "offline"}, "offline needs seconds"),
        ({"kind": "offline", "seconds": 1, "function": 3}, "omit function"),
        ({"kind": "stale", "seconds": 1}, "seconds is for"),
    ):
        with pytest.raises(ModtwinError, match=words):
            twin.do("fault", **arguments)
