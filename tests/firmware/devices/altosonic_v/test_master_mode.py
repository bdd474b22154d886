"""The flow processor as the master of its line (section 7.3.4)."""

import asyncio
import os
import select
import struct
import threading
import time
import tty

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from modtwin import ModtwinError
from tests.firmware.devices.altosonic_v.host import Host
from tests.support import eventually
from tests.support.wires import Wire

PATIENT = 1000  # cycles


def master(blocks, timeout=PATIENT, **more):
    return {"role": "master", "poll_blocks": ";".join(blocks), "poll_timeout": timeout, **more}


@pytest.fixture(params=["rtu", "ascii"])
def polled(request, start, cleanup):
    """Starts a twin on a pty whose other end is open already, so that no request is lost."""

    def polled(values):
        near, far = os.openpty()
        tty.setraw(far)
        for descriptor in (near, far):
            cleanup.callback(os.close, descriptor)
        twin = start("altosonic-v", **{request.param: os.ttyname(far)}, baud=115200, set=values)
        return twin, Wire(near, request.param)

    return polled


@pytest.fixture
def pymodbus_slave(cleanup):
    """Puts slave 7 at a wire's end. Gives a function that reads what it holds."""

    def join(one, other, stop):
        while not stop.is_set():
            for source in select.select([one, other], [], [], 0.05)[0]:
                os.write(other if source == one else one, os.read(source, 1024))

    def in_thread(target, stop, *arguments):
        thread = threading.Thread(target=target, args=arguments, daemon=True)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(stop)

    def serve(wire, coils, registers):
        near, far = os.openpty()
        tty.setraw(far)
        loop, stop = asyncio.new_event_loop(), threading.Event()
        for close in (lambda: os.close(near), lambda: os.close(far), loop.close):
            cleanup.callback(close)
        in_thread(loop.run_forever, lambda: loop.call_soon_threadsafe(loop.stop))

        def run(coroutine):
            return asyncio.run_coroutine_threadsafe(coroutine, loop).result(10)

        async def listen():
            bits = [[SimData(0, values=coils, datatype=DataType.BITS)] for _ in range(2)]
            words = [[SimData(0, values=registers, datatype=DataType.REGISTERS)] for _ in range(2)]
            device = SimDevice(7, (*bits, *words))
            framer = FramerType(wire.transport)
            server = ModbusSerialServer(device, framer=framer, port=os.ttyname(far))
            await server.serve_forever(background=True)
            return server

        server = run(listen())
        cleanup.callback(lambda: run(server.shutdown()))
        in_thread(join, stop.set, wire.descriptor, near, stop)
        return lambda *where: list(run(server.async_getValues(7, *where)))

    return serve


def test_data_goes_both_ways_between_it_and_a_pymodbus_slave(polled, connect, pymodbus_slave):
    blocks = (
        "7,7000,10,2,16,0,1",
        "7,6004,14,1,16,1,1",
        "7,3001,18,1,6,0,1",
        "7,1008,16,1,5,0,1",
        "7,1037,20,5,15,0,1",
        "7,7634,0,1,3,0,1",
        "7,7640,2,1,4,1,1",
        "7,2000,0,3,1,0,1",
        "7,2008,1,2,2,0,1",
    )
    sources = {"temperature_source": "modbus", "pressure_source": "modbus"}
    twin, wire = polled(master(blocks, flow=-4.125, path2_fault="path", **sources))
    host = Host(twin, connect(twin))
    held = pymodbus_slave(
        wire, [True, False, True] + [False] * 29, [0x41CC, 0, 0, 0x4084] + [0] * 20
    )
    eventually(lambda: host[2010])
    host.advance(0)
    assert host[7003, 7004] == [25.5, 4.125]
    assert host.flags(2001, 2064) == {2001, 2003, 2010}
    assert held(3, 10, 9) == [0xC084, 0, 0x44AF, 0, 0x8000, 0xC010, 0, 0, 14000]
    assert held(1, 16, 9) == [1, 0, 0, 0, 0, 1, 0, 0, 0]
    host.set(flow=4.125)
    eventually(lambda: held(3, 10, 1) == [0x4084] and held(1, 16, 1) == [0])
    assert not host.messages()


# A poll block, its request, and the unit and the reply that set these messages.
BAD_REPLIES = (
    ("7,7634,0,1,3,0,1", "03 0000 0002", 8, "03 04 41CC0000", {35}),
    ("7,7634,0,1,3,0,1", "03 0000 0002", 7, "04 04 41CC0000", {36}),
    ("7,7634,0,1,3,0,1", "03 0000 0002", 7, "83 02", {44}),
    ("7,2000,5,9,1,0,1", "01 0005 0009", 7, "01 01 FF", {37, 38, 45}),
    ("7,3000,0,2,3,0,1", "03 0000 0002", 7, "03 02 0001", {37, 39, 46}),
    ("7,5028,0,1,4,0,1", "04 0000 0002", 7, "04 02 0001", {37, 39, 47}),
    ("7,7634,0,1,3,0,1", "03 0000 0002", 7, "03 05 41CC0000", {37, 39, 48}),
    ("7,6000,0,1,3,0,1", "03 0000 0004", 7, "03 04 41CC0000", {37, 39, 49}),
    ("7,1009,3,1,5,0,1", "05 0003 FF00", 7, "05 0003 0000", {37, 40}),
    ("7,3001,3,1,6,0,1", "06 0003 36B0", 7, "06 0003 36B1", {37, 41}),
    ("7,1009,3,2,15,0,1", "0F 0003 0002 01 03", 7, "0F 0003 0001", {37, 42}),
    ("7,3001,3,1,16,0,1", "10 0003 0001 02 36B0", 7, "10 0004 0001", {37, 43}),
)


def expect(wire, request, unit=7):
    frame = wire.frame(request, unit)
    assert wire.exactly(len(frame)) == frame


def test_each_bad_reply_sets_its_messages_and_stores_nothing(polled, connect):
    twin, wire = polled(master(case[0] for case in BAD_REPLIES))
    host = Host(twin, connect(twin))
    for _, request, unit, reply, messages in BAD_REPLIES:
        expect(wire, request)
        wire.send(wire.frame(reply, unit))
        eventually(host.messages)
        assert host.take_messages() == messages
    assert host[7568, 2001, 5015] == [15, 0, 1]
    expect(wire, BAD_REPLIES[0][1])


def test_what_it_reads_never_enters_a_read_only_field(polled, connect):
    twin, wire = polled(master(["7,5000,0,1,3,0,1"], process_total=12))
    expect(wire, "03 0000 0002")
    wire.send(wire.frame("03 04 7FFFFFFF", 7))
    expect(wire, "03 0000 0002")
    assert Host(twin, connect(twin))[5001, 6001] == [12, 12]


def test_it_goes_on_after_failures_and_reaches_a_slave_that_comes_late(start, connect):
    values = master(["7,4000,0,1,3,0,1", "7,7634,0,1,3,0,1"], timeout=2)
    twin = start("altosonic-v", rtu="pty", set=values)
    host = Host(twin, connect(twin))
    eventually(lambda: host.messages() == {33, 34})
    wire = connect(twin, "rtu")
    for _ in range(2):
        expect(wire, "03 0000 0002")


def test_a_broadcast_awaits_no_reply_and_is_followed_by_its_delay(polled):
    blocks = ["7,7002,0,1,6,1,1", "0,7002,9,1,16,0,10"]
    twin, wire = polled(master(blocks, modicon=0, temperature=4.125))
    expect(wire, "06 0000 0000 4084")
    began = time.monotonic()
    wire.send(wire.frame("06 0000 0000 4084", 7))
    expect(wire, b"\x10" + struct.pack(">HHBf", 9, 1, 4, 4.125), unit=0)
    expect(wire, "06 0000 0000 4084")
    assert time.monotonic() - began >= 10 * 0.035
    assert twin.get("last_message") == 0


def test_poll_blocks_that_make_no_sense_are_refused(host):
    good = "7,7000,0,1,3,0,1"
    host.set(poll_blocks=";".join([good] * 20))
    for blocks in (";".join([good] * 21), "7,7000", "248,7000,0,1,3,0,1", "7,7000,0,1,8,0,1", "x"):
        with pytest.raises(ModtwinError, match="up to 20"):
            host.set(poll_blocks=blocks)
