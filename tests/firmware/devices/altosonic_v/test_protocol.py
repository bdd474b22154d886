"""Chapters 5 and 6, and appendix A."""

import struct

import pytest

from devices.altosonic_v import AltosonicV
from modbus.rtu import RtuFramer
from modbus.serial import character_us
from tests.firmware.devices.altosonic_v.host import FIELDS, Host
from tests.support import SAMPLE, eventually
from tests.support.wires import rtu_frame

hexes = bytes.fromhex


def read(address, count, function=3):
    return struct.pack(">BHH", function, address, count)


def test_the_examples_of_chapter_5_on_fields_moved_to_their_addresses(on_line):
    twin, wire = on_line(unit=17)

    def check(request, reply=None):
        assert wire.ask(request, 17) == hexes(reply or request)

    twin.set(datafield_start2=0, datafield_start3=106, sound_velocity=55.5)
    twin.set(temperature=0, pressure=1)
    check("0F 0013 0025 05 CD6B2B0E1B", "0F 0013 0025")
    for function in ("01", "02"):
        check(function + "0013 0025", function + "05 CD6B2B0E1B")
    for function in ("03", "04"):
        check(function + "006B 0003", function + "06 022B 0000 0064")
    check("0F 0013 000A 02 0000", "0F 0013 000A")
    check("0F 0013 000A 02 CD01", "0F 0013 000A")
    check("01 0013 000A", "01 02 CD01")
    twin.set(datafield_start2=172)
    check("05 00AC FF00")
    check("01 00AC 0001", "01 01 01")
    check("08 0000 A1B8")


def test_the_examples_of_chapter_5_that_write_integers(on_line):
    """The flow processor has no integer that can be written."""
    twin, wire = on_line(SAMPLE, unit=17)
    assert wire.ask("06 0001 0003", 17) == hexes("06 0001 0003")
    assert twin.get("holding1") == 3
    assert wire.ask("10 0001 0002 04 000A 0102", 17) == hexes("10 0001 0002")
    assert (twin.get("holding1"), twin.get("holding2")) == (0x000A, 0x0102)


def test_the_examples_of_chapter_6_in_both_orders_and_both_ways_of_counting(on_line):
    twin, wire = on_line()
    twin.set(temperature=17.9, serial_number=305419896, pressure=4 + 1 / 8 + 1 / 1024)
    twin.set(sound_velocity=4.125000001862645)
    examples = (  # start, point, registers, normal, reversed
        (3000, 3, 1, "06FE", "06FE"),
        (5000, 15, 2, "1234 5678", "5678 1234"),
        (7000, 4, 2, "4084 0800", "0800 4084"),
        (6000, 3, 4, "4010 8000 0020 0000", "8000 4010 0000 0020"),
    )
    for modicon in (1, 0):
        for order in (0, 1):
            twin.set(modicon=modicon, reversed=order)
            for start, point, registers, *data in examples:
                width = registers if modicon else 1
                reply = wire.ask(read(start + (point - 1) * width, width))
                assert reply == bytes([3, 2 * registers]) + hexes(data[order])

            data = ("4084 0800", "0800 4084")[order]
            where = f"{7500 + 88 * (1 + modicon):04X}"
            requests = [f"10 {where} {1 + modicon:04X} 04 {data}"]
            for request in requests + ([] if modicon else [f"06 {where} {data}"]):
                twin.set(batch_reference=0)
                assert wire.ask(request) == hexes(request)[: 5 if request[0] == "1" else 7]
                assert twin.get("batch_reference") == 4 + 1 / 8 + 1 / 1024


def test_one_field_can_be_reversed_or_moved_alone(host):
    host.set(serial_number=0x12345678, flow=4.125, datafield_reversed4=1, datafield_start5=9001)
    assert host.wire.read(5028, 2) == [0x5678, 0x1234]
    assert host.wire.read(9001, 2) == [0x4084, 0]
    assert host[6002] == 4.125
    assert host.wire.exception(read(7000, 2)) == host.wire.exception(read(9002, 2)) == 2


def test_one_fields_order_wins_over_that_of_all_when_both_are_set(host):
    host.set(serial_number=0x12345678, flow=4.125, datafield_reversed4=0, reversed=1)
    assert host.wire.read(5028, 2) == [0x1234, 0x5678]
    assert host.wire.read(7000, 2) == [0, 0x4084]


REFUSALS = (  # request, exception, system message
    ("07", 1, 55),
    ("17 1B58 0002 1D4C 0002 04 00000000", 1, 55),
    ("08 0001 0000", 1, 55),
    (read(4000, 1), 2, 56),
    (read(3039, 2), 2, 56),
    (read(3000, 0), 2, 56),
    (read(7001, 2), 2, 56),
    (read(6000, 2), 2, 56),
    ("06 1DFC 4084", 2, 56),  # half of 7589
    (read(1000, 1), 2, 57),
    (read(3000, 1, function=1), 2, 57),
    ("06 0BB8 0001", 2, 57),
    ("10 1B58 0002 04 40840800", 2, 57),
    ("05 03E8 FF00", 2, 57),
    (read(7000, 126), 2, 58),
    (read(2000, 2001, function=1), 2, 58),
    ("05 07D0 1234", 2, 59),
    ("10 1DFC 0002 02 4084", 2, 59),
)


def test_a_refusal_gets_exception_1_or_2_and_sets_its_message(on_line, connect):
    twin, wire = on_line()
    host = Host(twin, connect(twin))
    for request, code, message in REFUSALS:
        assert wire.exception(request) == code, request
        assert (host.messages(), host[3026, 5018, 1003]) == ({message}, [message, message, 1])
        host[2066] = 1


def test_a_line_error_gets_no_reply_and_sets_its_message(on_line, connect):
    twin, wire = on_line()
    host = Host(twin, connect(twin))
    good = wire.frame(read(3000, 1))
    short, endless = b"\x01\x03", b"\x01" * 300
    if wire.transport == "ascii":
        short, endless = b":01\r\n", b":" + b"01" * 300
    damaged = good[:4] + b"4" + good[5:]
    cut = wire.frame("03 0BB8 00")
    for data, message in ((short, 50), (cut, 50), (damaged, 51), (endless, 52)):
        wire.send(data)
        eventually(host.messages)
        assert host.take_messages() == {message}
    assert wire.is_silent()
    assert wire.read(3001) == [14000]


def test_a_broadcast_write_acts_and_a_broadcast_read_sets_message_60(on_line, connect):
    twin, wire = on_line()
    host = Host(twin, connect(twin))
    assert wire.ignores("05 0898 FF00", unit=0)
    eventually(lambda: host[2201])
    assert wire.ignores(read(3000, 1), unit=2)
    assert not host.messages()
    assert wire.ignores(read(3000, 1), unit=0)
    eventually(lambda: host.messages() == {60})


def test_the_most_points_in_a_request_and_the_ends_of_the_fields(host):
    def outcome(*request):
        code = host.wire.exception(read(*request))
        host.set(modicon=1)
        return code, host.take_messages()

    too_many, past_the_end = (2, {58}), (2, {56})
    for modicon, function, start, most, more, at_most in (
        (1, 1, 2000, 2000, 2001, past_the_end),
        (1, 3, 3000, 125, 126, past_the_end),
        (1, 3, 5000, 124, 126, past_the_end),
        (1, 3, 7000, 124, 126, (0, set())),
        (1, 3, 6000, 124, 128, (0, set())),
        (0, 3, 5000, 62, 63, past_the_end),
        (0, 3, 7000, 62, 63, (0, set())),
        (0, 3, 6000, 31, 32, (0, set())),
    ):
        for count, expected in ((most, at_most), (more, too_many)):
            host.set(modicon=modicon)
            assert outcome(start, count, function) == expected, (modicon, start, count)
    host.set(modicon=0)
    for start, (kind, points) in FIELDS.items():
        addresses = (start - 1, start, start + points - 1, start + points)
        codes = [host.wire.exception(read(at, 1, 1 if kind == "?" else 3)) for at in addresses]
        assert codes == [2, 0, 0, 2]


@pytest.mark.parametrize("write", ["06 0FA0 4084 0800", "10 0FA0 0001 04 4084 0800"])
def test_a_whole_value_for_an_address_in_no_field_gets_message_56(host, write):
    host.set(modicon=0)
    assert host.wire.exception(write) == 2
    host.set(modicon=1)
    assert host.take_messages() == {56}


def test_in_half_duplex_its_own_reply_is_no_request_and_need_not_come(on_line):
    _, wire = on_line(echo=True)
    request = hexes("05 07D0 FF00")  # whose reply is the same
    # The echo must come within 0.1 s, which a busy machine can miss.
    for _ in range(5):
        assert wire.ask(request) == request
        if wire.ignores(request):
            break
        assert wire.reply() == request
    else:
        pytest.fail("it answers its own echo")
    for _ in range(3):
        assert wire.read(3001) == [14000]


GAPS_MS = {  # for characters of 9, 10, 11 and 12 bits
    1200: (28.2, 31.3, 34.4, 37.5),
    2400: (14.1, 15.6, 17.2, 18.8),
    4800: (7.0, 7.8, 8.6, 9.4),
    9600: (3.5, 3.9, 4.3, 4.7),
    19200: (1.8, 1.95, 2.2, 2.4),
}


@pytest.mark.parametrize("is_paced", [True, False])
@pytest.mark.parametrize("baud", GAPS_MS)
def test_the_gap_times_of_appendix_a_hold_to_its_100_us(baud, is_paced):
    frame = rtu_frame(read(3000, 1))
    characters = AltosonicV.dialect.frame_gap_characters
    for line_format, gap_ms in zip(("7N1", "8N1", "8E1", "8E2"), GAPS_MS[baud], strict=True):
        byte_us = character_us(baud, line_format)
        for excess_us, whole in ((-100, True), (100, False)):
            framer = RtuFramer(baud, byte_us, device_gap_characters=characters, is_paced=is_paced)
            now, sizes = 0, []
            for at in range(len(frame)):
                now += byte_us * is_paced + (round(1000 * gap_ms) + excess_us) * (at == 4)
                sizes.append(framer.take(now))
                framer.feed(frame, at, at + 1, now)
            sizes.append(framer.take(now + byte_us * is_paced + round(1000 * gap_ms) + 100))
            found = [size for size in sizes if size]
            assert found == [6] if whole else len(found) == 2 and max(found) < 0
