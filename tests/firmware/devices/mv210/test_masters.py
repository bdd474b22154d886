"""Other people's masters, unchanged."""

import subprocess

import minimalmodbus
import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from tests.support import needs_program


@pytest.fixture
def twin(start, transport):
    return start(set={"counter9": 70_000}, **({} if transport == "tcp" else {transport: "pty"}))


def test_pymodbus(twin, transport):
    if transport == "tcp":
        client = ModbusTcpClient(twin.tcp.host, port=twin.tcp.port)
    else:
        client = ModbusSerialClient(twin.serial, framer=FramerType(transport), baudrate=9600)
    with client:
        words = client.read_input_registers(176, count=2).registers
        assert client.convert_from_registers(words, client.DATATYPE.UINT32, "little") == 70_000
        assert not client.write_register(232, 0).isError()
        assert not client.write_registers(64, [1, 2]).isError()
        assert client.read_holding_registers(0, count=1).exception_code == 2
        assert client.read_coils(0, count=1).exception_code == 1
    assert list(twin.get_all(["counter9", "mode1", "mode2"]).values()) == [0, 1, 2]


@pytest.mark.parametrize("transport", ["rtu", "ascii"])
def test_minimalmodbus(twin, transport):
    module = minimalmodbus.Instrument(twin.serial, 1, transport, close_port_after_each_call=True)
    module.serial.timeout = 0.5
    assert module.read_long(176, byteorder=minimalmodbus.BYTEORDER_LITTLE_SWAP) == 70_000
    module.write_register(0xF082, -60, signed=True)
    assert twin.get("time_zone") == -60
    with pytest.raises(minimalmodbus.IllegalRequestError, match="illegal data value"):
        module.write_register(700, 61)


@needs_program("mbpoll")
@pytest.mark.parametrize("transport", ["tcp", "rtu"])
def test_mbpoll(twin, transport):
    where = ["-p", str(twin.tcp.port), twin.tcp.host]
    if transport == "rtu":
        where = ["-m", "rtu", "-b", "9600", "-P", "none", twin.serial]
    mbpoll = ["mbpoll", "-0", "-1", "-o", "5"]
    printed = subprocess.check_output([*mbpoll, "-t", "4:int", "-r", "176", *where], text=True)
    assert printed.split()[-2:] == ["[176]:", "70000"]
    subprocess.check_output([*mbpoll, "-r", "232", *where, "0"])
    assert twin.get("counter9") == 0
