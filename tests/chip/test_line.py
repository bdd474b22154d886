"""The UART and the driver enable on the emulated RP2040."""

import pytest

from tests.support.emulated import EmulatedTwin
from tests.support.wires import rtu_frame

READ = "03 0384 0001"
LONGEST = b"\x08\0\0" + bytes(range(250))
REPLY = bytes.fromhex("03 02 001E")


def assert_driven_just_for_the_reply(twin, changes, on):
    (rose_us, first), (fell_us, second) = changes[-2:]
    assert (first, second) == (on, 1 - on)
    assert twin.request_end_us < rose_us <= twin.reply_start_us
    assert 0 <= fell_us - twin.reply_end_us < 500


@pytest.mark.parametrize(
    ("baud", "line_format", "gap_us", "on"),
    [
        (1200, "8E1", 32_083, 1),
        (19200, "8O1", 2005, 0),
    ],
)
def test_rtu(baud, line_format, gap_us, on):
    polarity = "--de-active-high" if on else "--de-active-low"
    twin = EmulatedTwin("mv210-212", "pico", "--baud", baud, "--format", line_format, polarity)
    driver = twin.chip.record_pin(twin.wiring["serial"]["de"])
    twin.boot()
    assert (twin.uart.baud, twin.uart.format) == (pytest.approx(baud, rel=0.005), line_format)
    for count in (1, 20):
        twin.read(160, count)
        assert twin.reply_start_us - twin.request_end_us >= gap_us
        assert_driven_just_for_the_reply(twin, driver, on)

    frame = rtu_frame(READ)
    for pause_us, answered in ((0.6 * gap_us, True), (1.6 * gap_us, False)):
        twin.send(frame[:5])
        twin.request_end_us = twin.uart.send(frame[5:], twin.request_end_us + pause_us)
        assert twin.reply() == REPLY if answered else twin.is_silent()

    # Other slaves' traffic and noise, each just a frame gap before our request.
    for before in (rtu_frame("03 04 0001 0002", unit=9), b"\xff"):
        twin.send(before)
        twin.request_end_us = twin.uart.send(frame, twin.request_end_us + gap_us + 10)
        assert twin.reply() == REPLY


def test_the_longest_ascii_frame_and_our_own_echo():
    line = ("--ascii", "--baud", 115200, "--format", "7E1", "--echo")
    twin = EmulatedTwin("mv210-202", "pico", *line)
    driver = twin.chip.record_pin(twin.wiring["serial"]["de"])
    twin.uart.loopback = True
    twin.boot()
    assert twin.uart.format == "7E1"
    assert twin.exception(LONGEST) == 1
    assert len(twin.read(0xF000, 80)) == 80
    assert_driven_just_for_the_reply(twin, driver, 1)
    write = bytes.fromhex("06 0060 0001")  # its reply is a good request
    assert twin.ask(write) == write
    twin.uart.received.clear()
    assert twin.is_silent()


def test_the_longest_rtu_frame_and_a_garbage_collection_as_a_reply_ends():
    twin = EmulatedTwin("mv210-202", "pico", "--baud", 115200, "--format", "8N2")
    driver = twin.chip.record_pin(twin.wiring["serial"]["de"])
    twin.boot()
    assert twin.exception(LONGEST) == 1
    assert twin.reply_start_us - twin.request_end_us >= 1750
    for lead_us in range(0, 9000, 3000):
        twin.send(rtu_frame("03 F000 0050"))  # the reply takes 16 ms, and a collection 10
        twin.chip.run(twin.request_end_us - twin.chip.now_us + 4000 + lead_us)
        twin.chip.usb.send(b'{"op": "memory"}\n')
        twin.reply()
        assert_driven_just_for_the_reply(twin, driver, 1)
        twin.chip.run(30_000)
