"""The Modbus Application Protocol Specification V1.1b3, over every transport."""

import struct

import pytest

from tests.support import SAMPLE
from tests.support.wires import write_request


@pytest.fixture
def wire(wired):
    return wired(SAMPLE)[1]


def expect(wire, *exchanges):
    for request, reply in exchanges:
        assert wire.ask(request).hex(" ") == bytes.fromhex(reply).hex(" "), request


def test_the_examples_of_chapter_6(wire):
    write_file = "15 0D 06 0004 0007 0003 06AF 04BE 100D"
    expect(
        wire,
        ("01 0013 0013", "01 03 CD 6B 05"),
        ("02 00C4 0016", "02 03 AC DB 35"),
        ("03 006B 0003", "03 06 022B 0000 0064"),
        ("04 0008 0001", "04 02 000A"),
        ("05 00AC FF00", "05 00AC FF00"),
        ("06 0001 0003", "06 0001 0003"),
        ("08 0000 A537", "08 0000 A537"),
        ("0F 0013 000A 02 CD01", "0F 0013 000A"),
        ("10 0001 0002 04 000A 0102", "10 0001 0002"),
        ("14 0E 06 0004 0001 0002 06 0003 0009 0002", "14 0C 05 06 0DFE 0020 05 06 33CD 0040"),
        (write_file, write_file),
        ("01 04A1 0001", "81 02"),
    )


def test_what_is_written_reads_back(wire):
    wire.ask("05 00AC FF00")
    wire.ask("0F 0013 000A 02 32FE")
    wire.ask("06 0001 BEEF")
    wire.ask("15 0B 06 0004 0007 0002 06AF 04BE")
    expect(
        wire,
        ("01 00AC 0001", "01 01 01"),
        ("01 0013 000B", "01 02 32 02"),  # the padding of the write changed no coil
        ("03 0001 0001", "03 02 BEEF"),
        ("14 07 06 0004 0007 0002", "14 06 05 06 06AF 04BE"),
        ("05 00AC 0000", "05 00AC 0000"),
        ("01 00AC 0001", "01 01 00"),
    )


def test_the_longest_read_and_write(wire):
    words = list(range(0x4100, 0x4100 + 123))
    wire.write(1000, *words)
    assert wire.read(1000, 125) == [*words, 0, 0]


REFUSALS = {
    1: ["07", "11", "2B 0E 01 00", "7F", "08 0001 0000"],
    2: [
        "03 0000 0001",
        "03 0002 0002",
        "03 FFFF 0002",
        "04 0001 0001",
        "02 0013 0001",
        "01 0013 0014",
        "05 0000 FF00",
        "05 00AD FF00",
        "0F 00AC 0002 01 03",
        "06 0003 0001",
        "06 00C9 0000",
        "10 00CA 0001 02 0000",
        "14 07 07 0004 0000 0001",
        "14 07 06 0005 0000 0001",
        "14 07 06 0004 2710 0001",
        "14 07 06 0004 00C7 0002",
        "14 07 06 0004 0000 007D",
        "15 09 06 0003 0000 0001 0000",
    ],
    3: [
        "01 0013 0000",
        "01 0013 07D1",
        "03 0001 0000",
        "03 03E8 007E",
        "03 03E8 0101",
        "03 0001",
        "03 0001 0001 00",
        "05 00AC 0001",
        "06 00C8 0006",
        "06 00C8 FFFA",
        "08 00",
        "0F 0013 000A 01 CD",
        "0F 0013 0000 00",
        "0F 0013 07B1 F7" + "00" * 247,
        "10 0001 0000 00",
        "10 0001 0002 02 0000",
        "10 0001 0001 02 00",
        "10 00C9 0002 04 7FC0 0000",  # NaN is in no range
        "14 06 06 0004 0000 00",
        "14 08 06 0004 0000 0001 00",
        "15 09 06 0004 0000 0002 0000",
    ],
}


def test_each_wrong_request_gets_its_exception(wire):
    expected = {request: code for code, requests in REFUSALS.items() for request in requests}
    assert {request: wire.exception(request) for request in expected} == expected


def test_a_refused_write_changes_nothing(wire):
    before = wire.read(200, 3)
    assert wire.exception(write_request(200, 1, 0x4000, 0)) == 3  # 1 is in range, and 2.0 is not
    assert wire.exception("0F 00AC 0002 01 03") == 2
    assert wire.exception("15 12 06 0004 0001 0001 AAAA 06 0003 0000 0001 BBBB") == 2
    assert wire.read(200, 3) == before
    expect(wire, ("01 00AC 0001", "01 01 00"), ("14 07 06 0004 0001 0001", "14 04 03 06 0DFE"))


def test_the_last_address_can_be_read(wire):
    assert wire.read(65535) == [7]


def test_every_type_is_sent_highest_byte_first(wired):
    twin, wire = wired(SAMPLE)
    values = {"trim": -5, "ratio": 0.5, "offset": -(2**31), "total": 2**64 - 1, "balance": -3}
    values |= {"precise": 0.1, "label": "größe"}
    twin.set(values)
    expected = struct.pack(">hfiQqd8s", *list(values.values())[:-1], "größe".encode("latin-1"))
    assert wire.ask("03 00C8 0015")[2:] == expected
    assert twin.get_all(list(values)) == values


@pytest.mark.parametrize("transport", ["rtu", "ascii"])
def test_a_broadcast_write_acts_and_gets_no_reply(wire):
    assert wire.ignores("06 0001 0009", unit=0)
    assert wire.ignores("06 0003 0009", unit=0)
    assert wire.ignores("03 0001 0001", unit=0)
    assert wire.read(1) == [9]


@pytest.mark.parametrize("transport", ["rtu", "ascii"])
def test_another_units_request_is_ignored(wire):
    assert wire.ignores("06 0001 0009", unit=2)
    assert wire.read(1) == [0]


@pytest.mark.parametrize("transport", ["tcp"])
def test_on_tcp_any_unit_id_is_answered_and_echoed(wire):
    for unit in (0, 2, 255):
        assert wire.ask("04 0008 0001", unit) == bytes.fromhex("04 02 000A")
        assert wire.ask("08 0000 0001", unit) == bytes.fromhex("08 0000 0001")


def test_an_exception_reply_is_not_answered(wire):
    assert wire.ignores("83 02")
