"""What a test of a master uses: `wait_for`, `fault` and `writes`."""

import threading

import pytest
from pymodbus.client import ModbusTcpClient

from modtwin import ModtwinError
from modtwin.traffic.writes import WriteFeed, decode_writes
from tests.support.wires import tcp_frame, write_request


def test_wait_for_returns_once_a_master_has_written_or_else_names_the_value(start, connect):
    twin = start()
    master = threading.Timer(0.05, connect(twin).write, (900, 60))
    master.start()
    assert twin.wait_for("log_interval", 60, 10) == 60
    master.join()
    assert twin.wait_for("log_interval", lambda seconds: seconds > 30) == 60
    with pytest.raises(TimeoutError, match="after 0.05 s, log_interval is 60, not 90"):
        twin.wait_for("log_interval", 90, timeout=0.05)
    with pytest.raises(ModtwinError, match="did you mean log_interval"):
        twin.wait_for("log_intervall", 90)


def test_a_fault_lasts_for_its_block_and_leaves_the_others(start, connect):
    twin = start("blank")
    wire = connect(twin)
    twin.do("fault", kind="exception", code=5, start=9)
    with pytest.raises(KeyError), twin.fault(kind="exception", code=6):  # noqa: PT012
        assert wire.exception("03 0000 0001") == 6
        raise KeyError
    assert [wire.exception(f"03 000{address} 0001") for address in (0, 9)] == [0, 5]


def test_writes_are_given_by_name_and_value_however_many_reads_follow(start, connect):
    twin = start(record=True, rtu="pty", baud=115200)
    wire = connect(twin)
    wire.write(900, 60, 10)
    assert wire.exception("06 0384 0001") == 3
    assert connect(twin, "rtu").ignores(write_request(900, 90), unit=0)
    wire.send(2100 * tcp_frame("03 0384 0001"))
    wire.exactly(2100 * 11)
    second = next(r.name for r in twin.models["mv210-202"].registers if r.address == 901)
    written = [("log_interval", 60), (second, 10), ("log_interval", 90)]
    assert twin.writes() == twin.writes() == written


def test_a_written_value_is_decoded_by_its_type(start, connect):
    twin = start("altosonic-v", record=True)
    address = twin.models["altosonic-v"].register("prover_temperature_input").address
    connect(twin).write(address, 0x41A4, 0)
    assert twin.writes() == [("prover_temperature_input", 20.5)]


def test_every_write_function_is_seen_once_the_twin_records(start):
    twin = start("blank", set={"holding4": 0x12})
    with pytest.raises(ModtwinError, match="record=True"):
        twin.writes()
    twin.record()
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as plc:
        plc.write_coil(1, True)
        plc.write_coils(2, [False, True])
        plc.mask_write_register(address=4, and_mask=0xF2, or_mask=0x25)
        plc.readwrite_registers(read_address=0, read_count=1, write_address=7, values=[8])
        twin.record(False)
        plc.write_register(9, 9)
    assert dict(twin.writes()) == {
        "coil1": 1,
        "coil2": 0,
        "coil3": 1,
        "holding4": 0x17,
        "holding7": 8,
    }


def test_writes_that_were_dropped_are_not_passed_over(start, connect):
    twin = start("blank", record=True)
    wire = connect(twin)
    for _ in range(11):
        wire.send(100 * tcp_frame(write_request(0, *range(120))))
        wire.exactly(100 * 12)
    with pytest.raises(ModtwinError, match="dropped its oldest writes"):
        twin.writes()


def test_a_boards_writes_come_from_its_frames(start, connect):
    twin = start(record=True)
    wire, feed = connect(twin), WriteFeed(twin.request, on_board=True)
    wire.write(900, 60)
    assert wire.exception("06 0384 0001") == 3
    wire.read(900)
    assert decode_writes(twin.models["mv210-202"], feed.fetch()) == [("log_interval", 60)]
