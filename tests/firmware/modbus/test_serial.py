"""The RTU and ASCII framers, against Modbus over Serial Line V1.02."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modbus.ascii import AsciiFramer
from modbus.echo import Echo
from modbus.rtu import RtuFramer
from modbus.serial import IDLE, character_us
from tests.support.wires import ascii_frame, rtu_frame

TICKS = 1 << 30
READ = bytes.fromhex("03 006B 0003")

pdus = st.binary(min_size=1, max_size=253)
starts = st.integers(0, TICKS - 1) | st.integers(TICKS - 20_000, TICKS - 1)


class Line:
    """Plays a link's part, on a clock that wraps like a board's."""

    def __init__(self, framer, now=0):
        self.framer, self.now, self.requests = framer, now, []

    def send(self, data, chunk=256):
        for at in range(0, len(data), chunk):
            part, done = data[at : at + chunk], 0
            while done < len(part):
                done = self.framer.feed(part, done, len(part), self.now)
                self._take()
        return self

    def wait(self, microseconds, looking=True):
        self.now = (self.now + microseconds) % TICKS
        if looking:
            self._take()
        return self

    def _take(self):
        while size := self.framer.take(self.now):
            if size > 0:
                self.requests.append(bytes(self.framer.message[:size]))


def rtu(baud=9600, line_format="8E1", now=0, **options):
    return Line(RtuFramer(baud, character_us(baud, line_format), **options), now)


@pytest.mark.parametrize(
    ("baud", "line_format", "gap_us"),
    [
        (1200, "8E1", 32_084),
        (9600, "8E1", 4011),
        (9600, "8N1", 4011),
        (9600, "8E2", 4375),
        (19200, "8E1", 2006),
        (38400, "8E1", 1750),
        (115200, "8N1", 1750),
    ],
)
def test_an_rtu_frame_ends_after_3_5_characters_and_not_before(baud, line_format, gap_us):
    line = rtu(baud, line_format, now=TICKS - 500).send(rtu_frame(READ))
    assert line.framer.wait_us(line.now) == pytest.approx(gap_us, abs=2)
    assert line.wait(gap_us - 1).requests == []
    assert line.wait(3).requests == [b"\x01" + READ]
    assert line.framer.wait_us(line.now) == IDLE


@given(pdus, st.integers(1, 256), st.binary(max_size=700), starts)
def test_after_any_noise_and_a_gap_the_next_rtu_frame_is_found(pdu, chunk, noise, now):
    line = rtu(now=now).send(noise, chunk).wait(4100)
    line.requests.clear()
    assert line.send(rtu_frame(pdu), chunk).wait(4100).requests == [b"\x01" + pdu]


@given(pdus, st.data())
def test_an_rtu_frame_with_a_flipped_bit_is_dropped(pdu, data):
    frame = bytearray(rtu_frame(pdu))
    frame[data.draw(st.integers(0, len(frame) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert rtu().send(frame).wait(4100).requests == []


def test_bytes_on_either_side_of_an_rtu_frame_spoil_it():
    for data in (
        b"\x55" + rtu_frame(READ),
        rtu_frame(READ) + b"\x55",
        bytes(9) + rtu_frame(bytes(253)),
    ):
        assert rtu().send(data).wait(4100).requests == []


@pytest.mark.parametrize(
    ("options", "pause_us", "whole"),
    [
        ({}, 4000, True),
        ({}, 4100, False),
        ({"strict": True, "is_paced": False}, 1700, True),
        ({"strict": True, "is_paced": False}, 1740, False),
        ({"strict": True}, 1146 + 1700, True),  # on a wire, the byte itself takes 1146 µs
        ({"strict": True}, 1146 + 1740, False),
        ({"frame_gap_us": 20_000}, 16_000, True),
        ({"frame_gap_us": 20_000}, 20_000, False),
        ({"frame_gap_us": 100}, 4000, True),
    ],
)
def test_a_pause_inside_an_rtu_frame(options, pause_us, whole):
    frame = rtu_frame(READ)
    line = rtu(**options).send(frame[:-1]).wait(pause_us).send(frame[-1:]).wait(30_000)
    assert line.requests == [b"\x01" + READ] * whole


def test_a_late_reader_neither_splits_a_frame_nor_joins_two():
    frame, other = rtu_frame(READ), rtu_frame("03 02 0001", unit=7)
    line = rtu().send(frame[:3]).wait(50_000, looking=False).send(frame[3:]).wait(4100)
    line.send(other[:3]).wait(50_000, looking=False).send(other[3:] + frame).wait(4100)
    line.send(frame).wait(50_000, looking=False).send(frame).wait(4100)
    assert line.requests == [b"\x01" + READ] * 4


def test_with_a_long_gap_a_request_is_found_behind_other_slaves_traffic():
    traffic = (rtu_frame(READ, unit=7) + rtu_frame(b"\x03\xc8" + bytes(range(200)), unit=7)) * 3
    line = rtu(frame_gap_us=20_000).send(traffic + rtu_frame(READ)).wait(20_000)
    assert line.requests == [b"\x01" + READ]


@given(st.lists(st.binary(min_size=4, max_size=4), min_size=1, max_size=4), st.booleans())
def test_with_a_long_gap_no_broadcast_is_lost_to_the_frame_that_follows_it(writes, then_a_read):
    messages = [b"\x00\x06" + write for write in writes] + [b"\x01" + READ] * then_a_read
    frames = b"".join(rtu_frame(message[1:], unit=message[0]) for message in messages)
    assert rtu(frame_gap_us=20_000).send(frames).wait(20_000).requests == messages


def test_with_a_long_gap_a_broken_broadcast_is_dropped_and_the_next_request_found():
    for broken in (b"\x00", rtu_frame("06 0001 0003", unit=0)[:-1]):
        line = rtu(frame_gap_us=20_000).send(broken + rtu_frame(READ)).wait(20_000)
        assert line.requests == [b"\x01" + READ]


@given(st.lists(st.tuples(st.binary(max_size=600), pdus), max_size=4), st.integers(1, 256), starts)
def test_ascii_frames_are_found_among_any_noise(frames, chunk, now):
    stream = b"".join(noise.replace(b"\n", b"") + ascii_frame(pdu) for noise, pdu in frames)
    line = Line(AsciiFramer(), now).send(stream, chunk)
    assert line.requests == [b"\x01" + pdu for _, pdu in frames]


@pytest.mark.parametrize(
    "frame",
    [
        b":0103006B00038F\r\n",
        b":0103006B00038E\n",
        b":0103006B00038E0\r\n",
        b":0103006G00038E\r\n",
        b"0103006B00038E\r\n",
        b":01FF\r\n",
        b":\r\n",
        ascii_frame(bytes(254)),
    ],
)
def test_a_broken_ascii_frame_is_dropped(frame):
    good = b":0103006B00038E\r\n"
    assert Line(AsciiFramer()).send(frame + good).requests == [b"\x01" + READ]


@given(starts, st.booleans())
def test_ascii_characters_may_be_a_second_apart_and_no_more(now, looking):
    frame = ascii_frame(READ)
    line = Line(AsciiFramer(), now).send(frame[:5]).wait(1_000_000, looking).send(frame[5:])
    line.send(frame[:5]).wait(1_000_001, looking).send(frame[5:])
    assert line.requests == [b"\x01" + READ]


@given(pdus)
def test_replies_are_framed_as_crcmod_and_the_specification_say(pdu):
    for framer, expected in ((rtu().framer, rtu_frame(pdu)), (AsciiFramer(), ascii_frame(pdu))):
        framer.message[: 1 + len(pdu)] = b"\x01" + pdu
        length = framer.build_frame(1 + len(pdu))
        assert framer.frame[:length] == expected


def test_an_echo_is_skipped_in_pieces_and_only_once():
    echo, reply = Echo(256, 1000), rtu_frame("06 0001 0003")
    echo.expect(reply, 8, TICKS - 5)
    assert echo.skip(reply[:3], 3, 100) == 3
    assert echo.skip(reply[3:] + reply, 13, 200) == 5
    assert echo.skip(reply, 8, 300) == 0


def test_an_echo_that_never_came_swallows_no_later_request():
    echo, reply = Echo(256, 1000), rtu_frame("06 0001 0003")
    echo.expect(reply, 8, 0)
    assert echo.skip(reply, 8, 200_000) == 0
