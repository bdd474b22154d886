"""A plant's shared port with `gateway = true`."""

import pytest
from pymodbus.client import ModbusTcpClient

from modtwin import ModtwinError, Plant
from tests.support.wires import write_request

READ = "03 0000 0001"


@pytest.fixture
def plant(tmp_path, cleanup):
    def plant(link="tcp = 0\ngateway = true", units="1-2", **options):
        (tmp_path / "plant.toml").write_text(
            f'[links.bus]\n{link}\n[devices.d]\ndevice = "blank"\nlink = "bus"\nunits = "{units}"'
        )
        return cleanup.enter_context(Plant(tmp_path / "plant.toml", **options))

    return plant


@pytest.mark.parametrize("record", [False, True])
def test_a_missing_unit_gets_exception_0b_and_unit_0_is_a_broadcast(plant, connect, record):
    running = plant(record=record)
    twin, wire = running["d1"], connect(running["d1"])
    with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as plc:
        assert plc.read_holding_registers(0, device_id=3).exception_code == 0x0B
    assert wire.ignores(write_request(0, 7), unit=0)
    assert [wire.ask(READ, unit) for unit in (1, 2)] == [bytes.fromhex("03 02 0007")] * 2
    assert wire.ignores(READ, unit=0)
    if record:
        assert "EXCEPTION 0B" in twin.trace()[1]


@pytest.mark.parametrize("units", ["1-1", "1-2"])
def test_a_silent_unit_gets_exception_0b_and_the_gateway_stays_on(plant, connect, units):
    twin = plant(units=units)["d1"]
    wire = connect(twin)
    for fault in ({"kind": "silence"}, {"kind": "offline", "seconds": 3600}):
        with twin.fault(**fault):
            assert wire.exception(READ) == connect(twin).exception(READ) == 0x0B
    twin.do("power_cycle")
    with twin.fault("delay", seconds=0.02):
        assert wire.exception(READ) == 0
    with twin.fault("exception", code=6):
        assert (wire.exception(READ), wire.is_silent()) == (6, True)
    assert wire.ask(READ, unit=9) == b"\x83\x0b"


def test_the_number_of_connections_is_a_setting(plant, connect):
    twin = plant("tcp = 0\ngateway = true\nconnections = 2")["d1"]
    wires = [connect(twin) for _ in range(3)]
    assert [wire.read(0) for wire in wires[:2]] == [[0], [0]]
    assert wires[2].receive() == b""


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("udp = 0\ngateway = true", "gateway is for tcp or tls"),
        ("tcp = 0\nconnections = 0", "connections must be from 1"),
        ('tcp = 0\ncert = "a.pem"', "cert is for tls"),
        ("tls = 0", "add cert and key"),
    ],
)
def test_a_wrong_setting_is_named(plant, link, words):
    with pytest.raises(ModtwinError, match=words):
        plant(link)
