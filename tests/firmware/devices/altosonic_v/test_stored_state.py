"""A state file with a good checksum, and values that no flow processor can have saved."""

import math
import struct

import pytest

from modtwin import Twin
from tests.firmware.devices.altosonic_v.host import Host
from tests.firmware.storage.test_state import rewrite

LITRE = 3_600_000_000
RUNTIMES = pytest.mark.parametrize("runtime", [None, "cpython"])


def parameter(point, value):
    at = 8 * (point - 7501)
    return "parameters", lambda old: old[:at] + struct.pack(">f", value).hex() + old[at + 8 :]


def total(at, value):
    return "totals", lambda old: [value if at == index else one for index, one in enumerate(old)]


ABSURD = {
    "parameters cut short": ("parameters", lambda old: old[:40]),
    "parameters as a list": ("parameters", lambda _: [1]),
    "fluid 99": parameter(7504, 99),
    "fluid NaN": parameter(7504, math.nan),
    "K factor 0": parameter(7522, 0),
    "infinite override": parameter(7580, math.inf),
    "totals cut short": ("totals", lambda old: old[:3]),
    "totals as text": ("totals", lambda _: "x" * 22),
    "total of null": total(1, None),
    "half a count": total(1, 0.5),
    "total past its rollover": total(1, 10**10 * LITRE),
    "lifetime total past a double": total(9, 10**40),
    "external total past its rollover": total(20, -(10**10) * LITRE),
    "process time as a list": total(21, []),
    "negative process time": total(21, -1),
    "negative tickets": ("tickets", lambda _: -1),
    "too many tickets": ("tickets", lambda _: 2**40),
    "time as text": ("time", lambda _: "noon"),
}


@pytest.fixture
def restarted(start, connect, tmp_path):
    """Saves a state, changes one of its entries, and lets a twin run on it."""

    def restarted(entry, change, runtime=None, **values):
        values = {"standard_temperature": 20, "process_total": 1234, "ticket_count": 7, **values}
        with Twin("altosonic-v", state=tmp_path, clock="manual", set=values):
            pass
        folder = tmp_path / "altosonic-v"
        (folder / "state.old").unlink(missing_ok=True)
        rewrite(folder / "state", lambda s: s["kept"].update({entry: change(s["kept"][entry])}))
        twin = start("altosonic-v", state=tmp_path, runtime=runtime)
        host = Host(twin, connect(twin))
        host.set(flow=3600, external_hz=100)
        host.advance(7)
        return host

    return restarted


@RUNTIMES
@pytest.mark.parametrize("case", ABSURD)
def test_an_absurd_state_is_set_aside_and_nothing_of_it_is_taken(
    restarted, tmp_path, case, runtime
):
    host = restarted(*ABSURD[case], runtime)
    assert host[7514, 5001, 5008, 5024] == [15, 7000, 0, 7]
    assert (tmp_path / "altosonic-v/damaged-1").exists()


@RUNTIMES
@pytest.mark.parametrize(
    ("time", "year"), [(-(10**30), 2000), (0.5, 2000), (10**30, 2136), (1e300, 2136)]
)
def test_a_time_beyond_the_clock_is_taken_as_its_nearest(restarted, time, year, runtime):
    assert restarted("time", lambda _: time, runtime)[3038, 5001] == [year, 8234]


def test_the_values_at_the_ends_of_their_ranges_are_no_damage(restarted):
    ends = {"external_k_factor": 0.0001, "free_fill_k0": -1e9, "mass_reverse": -999_999_999}
    host = restarted("tickets", lambda _: 2**31 - 1, lifetime_mass_reverse=-(2**31), **ends)
    assert host[7522, 7511] == pytest.approx([0.0001, -1e9])
    assert host[5014, 5033, 5008] == [-999_999_999, -(2**31), 2**31 - 1]
