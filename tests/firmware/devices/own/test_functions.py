"""Functions 17, 22, 23 and 43/14, by the Modbus Application Protocol Specification V1.1b3."""

import subprocess

import pytest
from pymodbus.client import ModbusTcpClient

from tests.support import needs_program
from tests.support.sheets import METER, write_sheet

WORDS = {3: 0x00FE, 4: 0x0ACD, 5: 1, 6: 3, 7: 0x0D, 8: 0xFF, 14: 0, 15: 0, 16: 0}  # section 6.17
ROWS = [
    *(f"r{address},holding,{address},uint16,rw,{word}" for address, word in WORDS.items()),
    "limited,holding,17,uint16,rw,5,,,1,10",
    "fixed,holding,18,uint16,r,7",
    "wide,holding,19,uint32,rw,0",
    "text,holding,1000,string242,rw",
    "rest,holding,1121,uint64,rw",
]
IDENTITY = ["vendor = Company identification", "product_code = Product code XX", "revision = V2.11"]
BASIC = b"\x00\x16Company identification\x01\x0fProduct code XX\x02\x05V2.11"  # section 6.21


@pytest.fixture
def sheet(tmp_path):
    return write_sheet(tmp_path, *ROWS, above=[*IDENTITY, "server_id = 0x2A"])


@pytest.fixture
def wire(start, connect, sheet):
    return connect(start(sheet))


def test_the_specifications_examples(wired, sheet):
    wire = wired(sheet)[1]
    reply = wire.ask("17 0003 0006 000E 0003 06 00FF 00FF 00FF")
    assert reply == bytes.fromhex("17 0C 00FE 0ACD 0001 0003 000D 00FF")
    assert wire.read(14, 3) == [0xFF] * 3
    wire.write(4, 0x12)
    assert wire.ask("16 0004 00F2 0025") == bytes.fromhex("16 0004 00F2 0025")
    assert wire.read(4) == [0x17]
    assert wire.ask("2B 0E 01 00") == bytes.fromhex("2B 0E 01 81 00 00 03") + BASIC
    assert wire.ask("11") == b"\x11\x2e\x2a\xffCompany identification Product code XX V2.11"


def test_function_23_writes_before_it_reads(wire):
    assert wire.ask("17 000E 0002 000F 0001 02 BEEF") == bytes.fromhex("17 04 0000 BEEF")


def test_function_23_writes_121_registers_and_reads_125(wire):
    data = bytes(range(1, 243))
    assert wire.ask("17 03E8 007D 03E8 0079 F2" + data.hex()) == b"\x17\xfa" + data + bytes(8)


def test_a_refused_request_gets_its_exception_and_changes_nothing(wire):
    before = wire.read(14, 7)
    refusals = {
        "11 00": 3,
        "16 000E 0000": 3,
        "16 0009 0000 0001": 2,  # no such register
        "16 0011 0000 000B": 3,  # over its max
        "16 0012 0000 0001": 2,  # read-only
        "16 0013 0000 0001": 2,  # half of a value
        "17 0003 0000 000E 0001 02 0001": 3,
        "17 0003 007E 000E 0001 02 0001": 3,
        "17 0003 0001 000E 0000 00": 3,
        "17 0003 0001 000E 007A 02 0001": 3,
        "17 0003 0001 000E 0002 02 0001": 3,
        "17 0003 0001 000E 0001 02 00": 3,
        "17 0009 0001 000E 0000 00": 3,  # quantities are judged before addresses
        "17 0003 0007 000E 0001 02 0001": 2,  # only the read is wrong
        "17 0003 0001 000D 0002 04 0001 0001": 2,
        "17 0003 0001 0010 0002 04 0001 000B": 3,
        "2B": 3,
        "2B 0D 01 00": 1,
        "2B 0E 01": 3,
        "2B 0E 00 00": 3,
        "2B 0E 05 00": 3,
        "2B 0E 04 03": 2,
    }
    assert {request: wire.exception(request) for request in refusals} == refusals
    assert wire.read(14, 7) == before


def test_only_function_22_may_be_broadcast(start, connect, sheet):
    wire = connect(start(sheet, rtu="pty", baud=115200), "rtu")
    for request in ("16 000E 0000 0021", "17 0003 0001 000F 0001 02 0001", "11", "2B 0E 01 00"):
        assert wire.ignores(request, unit=0)
    assert wire.read(14, 2) == [0x21, 0]


def test_a_stream_of_objects_starts_where_it_is_asked_or_else_at_the_first(wire):
    assert wire.ask("2B 0E 01 02") == bytes.fromhex("2B 0E 01 81 00 00 01 02 05") + b"V2.11"
    assert wire.ask("2B 0E 03 55") == bytes.fromhex("2B 0E 03 81 00 00 03") + BASIC
    assert wire.ask("2B 0E 04 02") == bytes.fromhex("2B 0E 04 81 00 00 01 02 05") + b"V2.11"


def test_objects_that_do_not_fit_one_reply_follow(wired, tmp_path):
    above = [f"vendor = {'v' * 244}", "model = M"]
    wire = wired(write_sheet(tmp_path, *ROWS, above=above, name="pump"))[1]
    assert wire.ask("2B 0E 02 00") == bytes.fromhex("2B 0E 02 82 FF 01 01 00 F4") + b"v" * 244
    rest = b"\x01\x04pump\x02\x031.0"
    assert wire.ask("2B 0E 02 01") == bytes.fromhex("2B 0E 02 82 00 00 03") + rest + b"\x05\x01M"
    assert wire.ask("2B 0E 01 01") == bytes.fromhex("2B 0E 01 82 00 00 02") + rest
    assert wire.ask("11") == b"\x11\xfb\x01\xff" + b"v" * 244 + b" pump"


def test_pymodbus_uses_them(start, sheet):
    twin = start(sheet)
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as client:
        client.mask_write_register(address=4, and_mask=0x00FF, or_mask=0x1200)
        both = client.readwrite_registers(read_address=3, read_count=2, write_address=3, values=[9])
        assert both.registers == [9, 0x12CD]
        assert client.read_device_information().information == {
            0: b"Company identification",
            1: b"Product code XX",
            2: b"V2.11",
        }


@needs_program("mbpoll")
def test_mbpoll_reads_the_server_id(start):
    twin = start(METER, rtu="pty")
    command = ["mbpoll", "-m", "rtu", "-b", "9600", "-P", "none", "-u", twin.serial]
    said = " ".join(subprocess.check_output(command, text=True, timeout=30).split())
    assert "Id : 0x01 Status: On Data : Example Instruments EM-1 1.0" in said


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_an_echo_that_no_reply_can_hold_gets_03(own, runtime):
    _, wire = own("a,holding,0,uint16", runtime=runtime)
    longest = bytes.fromhex("08 0000") + bytes(range(250))
    assert wire.ask(longest) == longest
    assert [wire.exception(longest + bytes(more)) for more in (1, 2, 8)] == [3, 3, 3]
