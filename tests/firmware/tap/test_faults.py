"""Faults: on bare wires, and as pymodbus and minimalmodbus meet them."""

import socket
import time
from contextlib import closing

import minimalmodbus
import pytest
from minimalmodbus import InvalidResponseError, NoResponseError, SlaveReportedException
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusIOException

from modtwin import ModtwinError
from tests.support import eventually
from tests.support.wires import FRAME, PATIENCE, open_socket, write_request

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")  # the log interval, 30 s
OTHER, OTHER_REPLY = "03 0385 0001", bytes.fromhex("03 02 012C")


def everything(wire):
    data = wire.receive()
    while more := wire.receive(seconds=0.2):
        data += more
    return data


def test_each_kind_spoils_one_reply_in_its_own_way(wired, transport):
    twin, wire = wired()
    good = FRAME[transport](REPLY)

    def met(kind, **arguments):
        twin.do("fault", kind=kind, count=1, **arguments)
        wire.send(wire.frame(READ))
        data = everything(wire)
        assert wire.ask(READ) == REPLY
        return data

    assert met("exception", code=6) == wire.frame("83 06")
    assert met("wrong_unit") == wire.frame(REPLY, 2)
    assert met("truncate") == good[: len(good) // 2]
    assert met("duplicate") == 2 * good
    noisy = met("noise", seed=5)
    assert (noisy.endswith(good), 1 <= len(noisy) - len(good) <= 8) == (True, True)
    assert met("noise", seed=5) == noisy != met("noise", seed=6)
    if transport == "tcp":
        spoiled = met("wrong_transaction")
        assert (spoiled[:2] != good[:2], spoiled[2:]) == (True, good[2:])
    else:
        spoiled, end = met("bad_checksum"), -2 if transport == "rtu" else -4
        assert (spoiled != good, spoiled[:end], len(spoiled)) == (True, good[:end], len(good))


@pytest.mark.parametrize("kind", ["delay", "split"])
def test_a_reply_takes_its_seconds_also_on_the_manual_clock(wired, kind):
    twin, wire = wired()
    twin.do("fault", kind=kind, seconds=0.3)
    asked = time.monotonic()
    assert wire.ask(READ) == REPLY
    assert time.monotonic() - asked >= 0.3


def test_a_delayed_reply_stalls_no_other_request_connection_or_line(start, connect):
    twin = start(rtu="pty", baud=115200)
    waiting, other, line = connect(twin), connect(twin), connect(twin, "rtu")
    twin.do("fault", kind="delay", seconds=3600, address=900)
    for wire in (waiting, line):
        assert wire.ignores(READ)
    assert [wire.ask(OTHER) for wire in (other, line, waiting)] == [OTHER_REPLY] * 3


def test_nothing_comes_between_the_halves_of_a_split_reply(start, connect):
    twin = start()
    wire = connect(twin)
    twin.do("fault", kind="split", address=900, seconds=0.2)
    twin.do("fault", kind="delay", address=902, seconds=0.05)
    wire.send(b"".join(map(wire.frame, ("03 0386 0001", READ, OTHER))))
    assert sorted(wire.reply() for _ in range(3)) == [REPLY, OTHER_REPLY, b"\3\2\x08\0"]


def test_clearing_the_faults_ends_the_gap_of_a_split(wired):
    twin, wire = wired()
    twin.do("fault", kind="split", seconds=3600)
    wire.send(wire.frame(READ))
    half = wire.receive()
    twin.do("clear_faults")
    assert half + everything(wire) == wire.frame(REPLY)


def test_a_late_reply_is_not_sent_after_a_power_cycle_or_to_a_master_that_left(start, connect):
    twin = start(rtu="pty", baud=115200)
    line, gone = connect(twin, "rtu"), connect(twin)
    twin.do("fault", kind="delay", seconds=0.05, count=1)
    gone.send(gone.frame(READ))
    gone.close()
    twin.do("fault", kind="delay", seconds=1, count=2, function=4)
    assert line.ignores("04 0384 0001")
    twin.do("power_cycle")
    assert line.receive(seconds=1.2) is None


def test_a_fault_touches_only_what_it_matches(start, connect):
    twin = start()
    wire = connect(twin)
    twin.do("fault", kind="exception", function=3, address=901, count=2, code=6)
    asked = ["04 0385 0001", READ, "03 0386 0001", "06 0385 000A", "03 0384 0002", OTHER, OTHER]
    assert [wire.exception(pdu) for pdu in asked[:5]] == [0, 0, 0, 0, 6]
    assert [fault["hits"] for fault in twin.faults()] == [1]
    assert [wire.exception(pdu) for pdu in asked[5:]] == [6, 0]
    assert (twin.faults(), twin.get("modbus_exceptions"), twin.get("modbus_requests")) == ([], 2, 7)


def test_the_first_fault_that_matches_wins_until_they_are_cleared(wired):
    twin, wire = wired()
    twin.do("fault", kind="exception", code=5, function=4)
    twin.do("fault", kind="exception", code=6)
    if wire.transport != "tcp":
        twin.do("power_cycle")  # a fault belongs to the world, and stays
    assert [wire.exception(pdu) for pdu in ("04 0384 0001", READ)] == [5, 6]
    assert wire.ignores(READ, unit=2)
    twin.do("clear_faults")
    assert wire.ask(READ) == REPLY


def test_a_probability_is_seeded_and_the_same_on_each_runtime(start, connect):
    def hits(seed, runtime=None):
        twin = start(runtime=runtime)
        wire = connect(twin)
        twin.do("fault", kind="exception", probability=0.25, seed=seed)
        return [wire.exception(READ) for _ in range(1000)]

    first = hits(1)
    assert 200 < first.count(4) < 300
    assert hits(1, "cpython") == first != hits(2)


@pytest.mark.parametrize(
    ("fault", "interval"),
    [
        ({"kind": "silence"}, 60),
        ({"kind": "silence", "acts": 0}, 30),
        ({"kind": "disconnect"}, 60),
        ({"kind": "exception"}, 30),
        ({"kind": "exception", "acts": 1}, 60),
    ],
)
def test_whether_a_write_acts(start, connect, fault, interval):
    twin = start()
    wire = connect(twin)
    twin.do("fault", **fault)
    wire.send(wire.frame(write_request(900, 60)))
    got = wire.receive(seconds=0.3)
    expected = {"silence": None, "disconnect": b"", "exception": wire.frame("90 04")}
    assert (got, twin.get("log_interval")) == (expected[fault["kind"]], interval)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"kind": "late"}, "kind must be one of silence, delay"),
        ({"kind": "delay"}, "delay needs seconds"),
        ({"kind": "noise", "code": 3}, "code is for exception"),
        ({"kind": "bad_checksum"}, "needs rtu or ascii"),
        ({"kind": "silence", "probability": 25}, "from 0 to 1"),
    ],
)
def test_a_fault_that_cannot_work_is_refused(start, fault, said):
    twin = start()
    with pytest.raises(ModtwinError, match=said):
        twin.do("fault", **fault)
    assert twin.faults() == []


def test_sixteen_faults_can_be_armed(start):
    twin = start()
    for _ in range(16):
        twin.do("fault", kind="silence")
    with pytest.raises(ModtwinError, match="16 faults"):
        twin.do("fault", kind="silence")


def outcome(read):
    try:
        return read()
    except Exception as error:
        return type(error)


# docs/faults.md has these two tables. The next request works again in every case.


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "silence"}, ModbusIOException),
        ({"kind": "delay", "seconds": 0.05}, [30]),
        ({"kind": "delay", "seconds": 60}, ModbusIOException),
        ({"kind": "exception", "code": 6}, 6),
        ({"kind": "wrong_unit"}, ModbusIOException),
        ({"kind": "wrong_transaction"}, ModbusIOException),
        ({"kind": "truncate"}, ModbusIOException),
        ({"kind": "noise"}, ModbusIOException),
        ({"kind": "split"}, [30]),
        ({"kind": "duplicate"}, [30]),
        ({"kind": "disconnect"}, ConnectionException),
    ],
)
def test_what_pymodbus_does_on_tcp(start, fault, expected):
    twin = start()
    timeout = 0.3 if expected is ModbusIOException else 10
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port, timeout=timeout, retries=0) as client:

        def read(address):
            reply = client.read_holding_registers(address)
            return reply.exception_code if reply.isError() else reply.registers

        twin.do("fault", count=1, **fault)
        assert outcome(lambda: read(900)) == expected
        client.comm_params.timeout_connect = 10
        assert read(901) == [300]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "silence"}, NoResponseError),
        ({"kind": "delay", "seconds": 0.05}, 30),
        ({"kind": "delay", "seconds": 60}, NoResponseError),
        ({"kind": "exception", "code": 4}, SlaveReportedException),
        ({"kind": "bad_checksum"}, InvalidResponseError),
        ({"kind": "wrong_unit"}, InvalidResponseError),
        ({"kind": "truncate"}, InvalidResponseError),
        ({"kind": "noise"}, InvalidResponseError),
        ({"kind": "split"}, 30),
        ({"kind": "duplicate"}, 30),
    ],
)
def test_what_minimalmodbus_does_on_rtu(start, fault, expected):
    twin = start(rtu="pty", baud=115200)
    instrument = minimalmodbus.Instrument(twin.serial, 1)
    with closing(instrument.serial):
        instrument.serial.timeout = 0.7
        twin.do("fault", count=1, **fault)
        assert outcome(lambda: instrument.read_register(900)) == expected
        time.sleep(0.3 * (fault["kind"] == "duplicate"))  # it empties its buffer before a request
        instrument.serial.timeout = 10
        assert instrument.read_register(901) == 300


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_a_client_that_shuts_its_sending_side_gets_its_delayed_reply(start, runtime):
    twin = start(rtu_over_tcp=0, runtime=runtime)
    twin.do("fault", kind="delay", seconds=0.05)
    for endpoint, frame in ((twin.tcp, FRAME["tcp"]), (twin.rtu_over_tcp, FRAME["rtu"])):
        with open_socket(endpoint) as client:
            client.settimeout(PATIENCE)
            client.sendall(frame(READ))
            client.shutdown(socket.SHUT_WR)
            assert client.makefile("rb").read() == frame(REPLY)


def test_clients_that_gave_up_on_a_delayed_reply_hold_no_slot(start, connect):
    twin = start(record=True)
    twin.do("fault", kind="delay", seconds=600, count=8)
    for count in range(1, 9):  # more than the MV210 has slots
        with closing(connect(twin)) as wire:
            wire.send(wire.frame(READ))
            eventually(lambda count=count: twin.get("modbus_requests") == count)
    assert connect(twin).ask(READ) == REPLY


def test_a_reply_whose_connection_has_closed_is_not_traced_as_sent(start, connect):
    twin = start(record=True)
    twin.do("fault", kind="delay", seconds=0.1, count=1)
    twin.do("fault", kind="disconnect")
    connect(twin).send(2 * FRAME["tcp"](READ))
    eventually(lambda: len(twin.frames()) == 3)
    assert twin.trace(1)[0].endswith("DROPPED: its connection had closed")
