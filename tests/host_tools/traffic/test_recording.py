"""What a twin records and counts, and how the trace describes it."""

import time

import pytest

from modtwin.traffic.feed import Feed
from tests.support import eventually
from tests.support.wires import ascii_frame, rtu_frame, tcp_frame

READ = "03 00B0 0002"
COUNTS = ["modbus_requests", "modbus_exceptions", "modbus_dropped"]


def said(twin, count):
    """Return the last lines of the twin's trace, from the arrow on."""
    return [line.split(" ", 4)[4] for line in twin.trace(count)]


def test_frames_are_decoded_with_names_and_values(wired):
    twin, wire = wired(record=True, set={"counter9": 70_000})
    before = time.time()
    wire.ask(READ)
    wire.write(20, 0x0005, 0x0A00)
    wire.ask("06 0384 0001")
    wire.ask("04 00A1 0014")
    assert said(twin, 8) == [
        "→ unit 1  read holding 176-177: counter9",
        "← unit 1  counter9=70000",
        "→ unit 1  write holding 20-21: ip_address='10.0.0.5'",
        "← unit 1  written",
        "→ unit 1  write holding 900: log_interval=1",
        "← unit 1  EXCEPTION 03, illegal data value (a value is out of range)",
        "→ unit 1  read input 161-180: counter1 … counter11",
        "← unit 1  counter1=[0000] "
        + " ".join(f"counter{n}=0" for n in range(2, 9))
        + " … and 3 more",
    ]
    assert twin.trace(0) == []
    first = twin.frames()[0]
    assert (first.data, before - 1 < first.time < time.time()) == (wire.frame(READ), True)
    assert list(twin.get_all(COUNTS).values()) == [4, 1, 0]


def test_reads_are_counted_on_the_fast_path_too_and_not_recorded(start, connect):
    twin = start()
    wire = connect(twin)
    for _ in range(5):
        wire.ask(READ)
    assert (twin.get("modbus_requests"), twin.frames()) == (5, [])
    twin.request("traffic", record=2)
    for _ in range(5):
        wire.ask(READ)
    assert (twin.get("modbus_requests"), len(twin.frames())) == (10, 4)


@pytest.mark.parametrize(
    ("transport", "data", "why"),
    [
        ("rtu", rtu_frame(READ)[:-1] + b"\0", "its checksum is wrong"),
        ("rtu", b"\1\3", "too short"),
        ("rtu", b"\x55" * 300, "longer than any frame"),
        ("rtu", rtu_frame(READ, 7), "unit 7  read holding 176-177 DROPPED: it is for another unit"),
        ("rtu", rtu_frame(READ, 0), "a read cannot be broadcast"),
        ("rtu", rtu_frame("83 02"), "does the line echo?"),
        ("ascii", ascii_frame(READ).replace(b"B0", b"B1"), "its checksum is wrong"),
        ("tcp", tcp_frame(READ, 255), "it is for another unit"),
        ("tcp", tcp_frame(READ, protocol=1), "protocol id is not 0"),
        ("tcp", tcp_frame(READ + "00"), "its length is wrong for its function"),
        ("tcp", b"GET / HTTP/1", "it is not Modbus TCP"),
    ],
)
def test_it_says_why_a_frame_was_dropped(start, connect, transport, data, why):
    twin = start(record=True, **({} if transport == "tcp" else {transport: "pty"}))
    connect(twin, transport).send(data)
    eventually(twin.frames)
    (frame,) = twin.frames()
    assert (frame.is_dropped, frame.data, twin.get("modbus_dropped")) == (True, data[-256:], 1)
    assert why in twin.trace()[0]


def test_a_gap_in_a_request_is_named_as_such(start, connect):
    twin = start(record=True, rtu="pty")
    wire = connect(twin, "rtu")
    wire.send(rtu_frame(READ)[:5])
    eventually(twin.frames)
    wire.send(rtu_frame(READ)[5:])
    eventually(lambda: len(twin.frames()) == 2)
    assert "cut it from the bytes before" in twin.trace()[1]


def test_a_master_that_finds_no_slot_shows(start, connect):
    twin = start(record=True)
    for _ in range(4):
        connect(twin).ask(READ)
    assert connect(twin).receive() == b""
    assert "no free connection" in twin.trace()[-1]
    assert len({master["peer"] for master in twin.request("masters")}) == 4


def test_a_device_that_is_the_master_shows_its_polls(start, connect):
    values = {"role": "master", "poll_blocks": "7,7500,0,1,3,0,1"}
    twin = start("altosonic-v", rtu="pty", set=values, record=True)
    request = connect(twin, "rtu").exactly(8)
    assert request in [frame.data for frame in twin.frames() if frame.direction == "request"]


def test_the_times_follow_a_wall_clock_that_is_set_back(start, connect, monkeypatch):
    twin = start(record=True)
    wire, feed, real_time = connect(twin), Feed(twin.request), time.time
    wire.ask(READ)
    first = feed.fetch()[0].time
    monkeypatch.setattr(time, "time", lambda: real_time() - 3600)
    for _ in range(2):
        wire.ask(READ)
        time.sleep(0.02)
    one, _, other, _ = (frame.time for frame in feed.fetch())
    assert first - 3601 < one < other < first - 3500
