"""The device `blank`."""

import pytest
from pymodbus.client import ModbusTcpClient

from modtwin import ModtwinError, Twin


@pytest.fixture
def blank(start, cleanup):
    twin = start("blank")
    return twin, cleanup.enter_context(ModbusTcpClient(twin.tcp.host, port=twin.tcp.port))


def test_every_address_of_each_table_keeps_its_own_value(blank):
    twin, plc = blank
    for address in (0, 32768, 65535):
        plc.write_register(address, 1000, device_id=address % 247)
        plc.write_coil(address, True)
        twin.set({f"input{address}": 2000})
        assert plc.read_holding_registers(address).registers == [1000]
        assert plc.read_input_registers(address).registers == [2000]
        assert plc.read_coils(address).bits[0]
        assert not plc.read_discrete_inputs(address).bits[0]
        twin.set({f"discrete{address}": 1})
        assert plc.read_discrete_inputs(address).bits[0]
        assert twin.get(str(address)) == twin.get(f"holding:{address:#x}") == 1000
    assert plc.read_holding_registers(65535, count=2).exception_code == 2


def test_it_has_the_specifications_examples_of_functions_15_22_and_23(start, connect):
    wire = connect(start("blank", set={"holding4": 0x12}))
    assert wire.ask("0F 0013 000A 02 CD01") == bytes.fromhex("0F 0013 000A")
    assert wire.ask("01 0013 000A") == bytes.fromhex("01 02 CD01")
    wire.ask("16 0004 00F2 0025")
    assert wire.read(4) == [0x17]
    assert wire.ask("17 000E 0002 000E 0003 06 00FF00FF00FF") == bytes.fromhex("17 04 00FF00FF")
    assert len(wire.ask("01 F830 07D0")) == 252
    assert wire.exception("03 0000 007E") == 3


def test_a_name_can_have_a_type_and_an_order(blank):
    twin, plc = blank
    twin.set({"holding0:float32": 1.0, "holding2:uint32:cdab": 0xAABBCCDD, "holding4": -2})
    assert plc.read_holding_registers(0, count=5).registers == [0x3F80, 0, 0xCCDD, 0xAABB, 0xFFFE]
    assert twin.get("holding4:int16") == -2
    for name in ("holding65536", "holding65535:float32", "coil0:uint16", "input", "0:real"):
        with pytest.raises(ModtwinError, match="is no address"):
            twin.get(name)
    with pytest.raises(ModtwinError, match="coil1 must be 0 or 1"):
        twin.set(coil1=2)


def test_it_lists_the_addresses_that_were_touched(blank):
    twin, plc = blank
    plc.read_holding_registers(10, count=3)
    plc.write_register(13, 1)
    plc.write_coil(65535, False)
    twin.get("input5")
    assert twin.get("touched") == "coil65535 holding10-13"
    assert twin.names()[-3:] == ["holding11", "holding12", "holding13"]


def test_its_values_outlast_a_restart_but_not_a_factory_reset(tmp_path):
    with Twin("blank", state=tmp_path) as twin:
        twin.set(holding65535=7, coil0=1)
        twin.do("power_cycle")
    with Twin("blank", state=tmp_path) as twin:
        assert twin.get_all(["holding65535", "coil0"]) == {"holding65535": 7, "coil0": 1}
        twin.do("factory_reset")
        assert twin.get("holding65535") == 0


def test_function_17s_text_is_set_whole_here_and_in_a_map(start, connect, tmp_path):
    (tmp_path / "map.csv").write_text(
        "server_id = 180\nserver_id_text = LMB3.1.6\nname,table,address,type\na,holding,0,uint16\n"
    )
    twins = start("blank", set={"server_id": 180, "server_id_text": "LMB3.1.6"})
    for twin in (twins, start(tmp_path / "map.csv")):
        assert connect(twin).ask("11") == b"\x11\x0a\xb4\xffLMB3.1.6"
