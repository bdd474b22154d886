"""Modbus UDP."""

import socket
import subprocess

import pytest
from pymodbus.client import ModbusUdpClient

from modtwin import ModtwinError, Twin
from tests.support import needs_program
from tests.support.wires import PATIENCE, tcp_frame

READ, REPLY = tcp_frame("03 0384 0001"), tcp_frame("03 02 001E")  # the log interval, 30 s


@pytest.fixture
def udp(cleanup):
    def udp(twin):
        master = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        master.connect((twin.udp.host, twin.udp.port))
        master.settimeout(PATIENCE)
        return master

    return udp


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_pymodbus_reads_and_writes(start, runtime):
    twin = start(udp=0, runtime=runtime)
    with ModbusUdpClient(twin.udp.host, port=twin.udp.port) as plc:
        assert not plc.write_register(900, 60).isError()
        assert plc.read_holding_registers(900).registers == [60]
        assert plc.write_register(900, 1).exception_code == 3


def test_a_datagram_that_is_not_one_frame_is_dropped_and_spoils_no_other(start, udp):
    twin = start(udp=0, record=True)
    master = udp(twin)
    bad = {
        b"": "length",
        READ[:-1]: "length",
        READ + READ: "length",
        bytes(2000): "overflow",
        tcp_frame("03 0384 0001", protocol=1): "other_protocol",
        tcp_frame("03 0384 0001", unit=2): "other_unit",
    }
    for datagram in (*bad, READ):
        master.send(datagram)
    assert master.recv(300) == REPLY
    assert [frame.why for frame in twin.frames() if frame.is_dropped] == list(bad.values())
    assert twin.get("modbus_dropped") == len(bad)


def test_a_delayed_reply_goes_to_its_own_master(start, udp):
    twin = start(udp=0, tcp=None)
    first, second = udp(twin), udp(twin)
    twin.do("fault", kind="delay", seconds=0.1, count=1)
    first.send(READ)
    second.send(tcp_frame("03 0385 0001"))
    assert (second.recv(300), first.recv(300)) == (tcp_frame("03 02 012C"), REPLY)
    with pytest.raises(ModtwinError, match="disconnect needs tcp"):
        twin.do("fault", kind="disconnect")


def test_it_can_share_a_number_with_tcp_but_not_with_another_udp_port(start):
    first = start(udp=0)
    with pytest.raises(ModtwinError, match="in use.*--udp"):
        Twin("blank", udp=first.udp.port)
    with socket.create_server(("127.0.0.1", 0)) as free:
        number = free.getsockname()[1]
    both = start(tcp=number, udp=number)
    assert both.tcp == both.udp


@needs_program("tshark")
def test_wireshark_decodes_its_capture(tmp_path, udp):
    with Twin("mv210-202", udp=0, pcap=tmp_path / "udp.pcapng") as twin:
        master = udp(twin)
        master.send(READ)
        master.recv(300)
    fields = ["-Tfields", "-eudp.dstport", "-emodbus.func_code", "-emodbus.regval_uint16"]
    printed = subprocess.check_output(["tshark", "-nr", tmp_path / "udp.pcapng", *fields])
    assert printed.decode().split() == ["502", "3", str(master.getsockname()[1]), "3", "30"]
