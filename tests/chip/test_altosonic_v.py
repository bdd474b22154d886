"""The ALTOSONIC V on the emulated RP2040, whose floats have 32 bits."""

import struct

import pytest

from tests.support.emulated import WIFI, EmulatedTwin

START = 900_000_000


@pytest.fixture(scope="module")
def twin():
    """At 3600 m³/h, each cycle adds 35 L."""
    values = ["flow=3600", f"process_total={START}", "fluid_type=1", "gasoline_density=721.4"]
    flags = [word for value in [*values, "temperature=22"] for word in ("--set", value)]
    return EmulatedTwin("altosonic-v", "pico-w", "--baud", 19200, *WIFI, *flags).boot()


def read(twin, address, layout):
    request = struct.pack(">BHH", 3, address, struct.calcsize(layout) // 2)
    return struct.unpack(layout, twin.ask(request)[2:])[0]


def test_a_large_total_counts_every_litre_and_no_request_is_missed(twin):
    totals = [read(twin, *point) for _ in range(8) for point in ((5000, ">i"), (6000, ">d"))]
    assert totals == sorted(totals)
    assert [(total - START) % 35 for total in totals] == [0] * 16
    assert len(set(totals)) >= 6
    assert twin.result("info")["errors"] == 0


def test_ctl_is_that_of_astm_table_54b(twin):
    assert read(twin, 7136, ">f") == pytest.approx(0.9911, abs=0.00005)


def test_a_pico_w_has_room_left_to_work_in(twin):
    assert twin.result("memory")["free"] >= 60_000
