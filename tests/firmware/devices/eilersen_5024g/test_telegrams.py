"""Appendices D and E, and what the manual leaves open, over every transport."""

import pytest

from tests.support.wires import write_request


@pytest.fixture
def wire(wired):
    return wired("eilersen-5024g", set={"load": 67.2})[1]


def test_appendix_d_reads_one_point_and_two(wire):
    wire.write(1, 0x0102, 0x0304, 0x0506)
    assert wire.ask("03 0001 0001").hex(" ") == "03 02 01 02"
    assert wire.ask("03 0002 0002").hex(" ") == "03 04 03 04 05 06"


def test_appendix_e_presets_one_register(wire):
    assert wire.ask("10 0000 0001 02 0100").hex(" ") == "10 00 00 00 01"
    assert wire.read(0, 14) == [0x0100, 0, 0, 0, 0, 0, 0, 0x0100, 0, 0, 0, 0x8000, 672, 0]


def test_appendix_e_presets_two_registers_of_which_one_is_read_only(wire):
    assert wire.ask("10 0006 0002 04 1234 5678").hex(" ") == "10 00 06 00 02"
    assert wire.read(5, 3) == [0, 0x1234, 0]


def test_a_write_of_all_fourteen_registers_changes_the_first_seven(wire):
    wire.write(0, 0, 9, 8, 7, 0, 6, 5, *[0xFFFF] * 7)
    assert wire.read(0, 14) == [0, 9, 8, 7, 0, 6, 5, 0, 9, 0, 0, 0x8000, 0, 0]


def test_a_write_from_register_7_on_and_any_access_past_13_get_02(wire):
    requests = [write_request(address, 0) for address in range(7, 15)]
    requests += [write_request(0, *[0] * 15), "03 000E 0001", "03 000D 0002"]
    assert {wire.exception(request) for request in requests} == {2}


def test_any_other_function_gets_01(wire):
    requests = [f"{function:02X} 0000 0001" for function in (1, 2, 4, 5, 6, 8)]
    assert {wire.exception(request) for request in requests} == {1}


def test_on_tcp_any_unit_id_is_echoed(terminal):
    for unit in (0, 1, 77, 255):
        assert terminal.wire.ask("03 000B 0001", unit).hex(" ") == "03 02 80 00"
