"""RTU over TCP."""

from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from modbus.rtu_stream import RtuStream
from tests.support import eventually
from tests.support.wires import Wire, open_socket, rtu_frame, write_request

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


@pytest.fixture
def gateway(start, cleanup):
    twin = start(rtu_over_tcp=0)
    wire = Wire(open_socket(twin.rtu_over_tcp).detach(), "rtu")
    return twin, cleanup.enter_context(closing(wire))


def test_pymodbus_speaks_to_it(start):
    twin = start(rtu_over_tcp=0)
    at = twin.rtu_over_tcp
    with ModbusTcpClient(at.host, port=at.port, framer=FramerType.RTU) as client:
        client.write_registers(900, [60, 20])
        assert client.read_holding_registers(900, count=2).registers == [60, 20]
        assert client.read_coils(0).exception_code == 1


def test_requests_may_be_split_or_pipelined(gateway):
    _, wire = gateway
    wire.send_slowly([bytes([byte]) for byte in rtu_frame(write_request(900, 30))], 0.002)
    assert wire.reply() == write_request(900, 30)[:5]
    wire.send(50 * rtu_frame(READ))
    assert wire.exactly(50 * 7) == 50 * rtu_frame(REPLY)


def test_it_is_a_line_so_a_broadcast_acts_and_other_units_get_no_reply(gateway):
    twin, wire = gateway
    assert wire.ignores(write_request(900, 60), unit=0)
    assert wire.ignores(READ, unit=255)
    assert (wire.read(900), twin.get("modbus_dropped")) == ([60], 1)


@pytest.mark.parametrize("junk", [rtu_frame(READ)[:-1] + b"\x77", rtu_frame(READ)[:5], b"A" * 500])
def test_a_bad_frame_is_dropped_and_the_next_is_answered(gateway, junk):
    twin, wire = gateway
    wire.send(junk)
    eventually(lambda: twin.get("modbus_dropped"))
    assert wire.ask(READ) == REPLY


def test_faults_work_there_too(gateway):
    twin, wire = gateway
    twin.do("fault", kind="bad_checksum", count=1)
    twin.do("fault", kind="disconnect")
    wire.send(2 * rtu_frame(READ))
    spoiled = wire.exactly(7)
    assert (spoiled[:5], spoiled != rtu_frame(REPLY), wire.receive()) == (b"\1" + REPLY, True, b"")


pdus = st.one_of(
    st.builds(
        lambda f, data: bytes([f]) + data, st.integers(1, 6), st.binary(min_size=4, max_size=4)
    ),
    st.builds(
        lambda words: write_request(0, *words), st.lists(st.integers(0, 65535), max_size=123)
    ),
    st.sampled_from([b"\x11", b"\x2b\x0e\x01\x00", b"\x07", b"\x08\0\0\x12\x34"]),
)


@given(st.lists(pdus), st.integers(1, 300))
def test_frames_come_out_whole_however_the_stream_is_cut(sent, step):
    framer, found = RtuStream(), []
    stream = b"".join(map(rtu_frame, sent))
    for at in range(0, len(stream), step):
        framer.feed(stream[at : at + step], 0)
        while size := framer.take(0):
            found.append(bytes(framer.message[1:size]))
    assert found == sent
