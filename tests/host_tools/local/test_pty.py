"""The pty of `--rtu pty`: masters that ask for parity, and the link of `pty:PATH`."""

import os
from contextlib import closing

import minimalmodbus
import pytest
import serial
from pymodbus.client import ModbusSerialClient

from modtwin import ModtwinError, Plant, Twin
from tests.support import eventually, needs_linux
from tests.support.wires import PATIENCE, rtu_frame

pytestmark = needs_linux

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


def test_one_master_after_another_opens_it_with_parity(start):
    import termios

    twin = start(rtu="pty", baud=1200)
    for _ in range(4):  # with no pause, in which the twin could see that it was closed
        with serial.Serial(twin.serial, 19200, parity="E", timeout=PATIENCE) as port:
            port.write(rtu_frame(READ))
            assert port.read(7) == rtu_frame(REPLY)
            eventually(lambda: termios.tcgetattr(port)[0] & termios.IGNBRK)

    def opens():
        try:
            serial.Serial(twin.serial, 19200, bytesize=7, parity="E").close()
        except termios.error:
            return False
        return True

    for _ in range(3):  # masters that send nothing
        eventually(opens)


def test_the_documented_ways_for_masters_that_set_a_port_up_twice(start):
    twin = start(rtu="pty", format="8E1", rtu_over_tcp=0)
    with serial.Serial(twin.serial, 19200, parity="E", timeout=PATIENCE) as port:
        assert minimalmodbus.Instrument(port, 1).read_register(900) == 30
    for path, parity in ((twin.serial, "N"), (f"socket://{twin.rtu_over_tcp}", "E")):
        with closing(ModbusSerialClient(path, baudrate=19200, parity=parity)) as plc:
            assert plc.read_holding_registers(900).registers == [30]


def test_a_link_names_the_pty_while_the_twin_runs(tmp_path, connect):
    link = tmp_path / "ttyTWIN"
    link.symlink_to("/dev/pts/999999")  # as a killed twin leaves it
    with Twin("mv210-202", ascii=f"pty:{link}") as twin:
        with pytest.raises(ModtwinError, match="another pty has that name"):
            Twin("mv210-202", rtu=f"pty:{link}")
        assert (twin.serial, connect(twin, "ascii").ask(READ)) == (str(link), REPLY)
    assert not os.path.lexists(link)


def test_a_plants_link_is_relative_to_its_file(tmp_path, connect):
    text = '[links.a]\nrtu = "PTY:bus"\n[devices.b]\ndevice = "mv210-202"\nlink = "a"\n'
    (tmp_path / "plant.toml").write_text(text)
    with Plant(tmp_path / "plant.toml") as plant:
        assert plant["b"].serial == str(tmp_path / "bus")
        assert connect(plant["b"], "rtu").ask(READ) == REPLY
    assert not os.path.lexists(tmp_path / "bus")


@pytest.mark.parametrize(
    ("name", "said"),
    [("", "needs a path"), ("file", "exists already"), ("link", "exists"), ("no/a", "No such")],
)
def test_a_link_replaces_nothing_of_the_users(tmp_path, monkeypatch, name, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("mine")
    (tmp_path / "link").symlink_to("file")
    with pytest.raises(ModtwinError, match=said):
        Twin("mv210-202", rtu=f"pty:{name}")
    assert (tmp_path / "link").read_text() == "mine"
