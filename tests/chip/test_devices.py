"""The Thyro-P and the 5024G on an emulated Pico W, with Wi-Fi up."""

import struct

import pytest

from tests.support.emulated import WIFI, EmulatedTwin


def test_the_thyro_p_mc_drives_its_load_and_reads_its_pins():
    twin = EmulatedTwin("thyro-p-mc", "pico-w", "--baud", 115200, "--clock", "manual", *WIFI).boot()
    twin.write(0x2000, 4096)
    twin.do("advance", seconds=1)
    assert struct.unpack(">f", twin.ask("03 2022 0002")[2:])[0] == pytest.approx(220, rel=1e-3)
    twin.run_past(twin.play([1, 2, 3, 4], 1, [0b0101]), 150_000)
    assert twin.read(0x304E) == [0b1010]
    assert twin.result("info")["errors"] == 0
    assert twin.result("memory")["free"] >= 60_000


def test_the_5024g_weighs():
    twin = EmulatedTwin(
        "eilersen-5024g", "pico-w", "--baud", 115200, "--set", "load=67.2", *WIFI
    ).boot()
    twin.ask("10 0000 0001 02 0100")  # show the gross weight
    assert twin.read(12, 2) == [672, 0]
    assert twin.result("info")["errors"] == 0
    assert twin.result("memory")["free"] >= 60_000
