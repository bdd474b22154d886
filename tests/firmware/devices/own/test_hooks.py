"""A behaviour file's hooks, and what a master gets when one of them fails."""

import pytest

from modtwin import ModtwinError, Twin
from tests.support.sheets import write_sheet

ROWS = [
    *("limit,holding,0,uint16,rw,1,,,,,0.5", "other,holding,1,uint16,rw", "pump,coil,0,bool"),
    *(
        "reads,input,0,uint16",
        "plain,input,1,uint16",
        "total,input,2,uint32",
        "flip,discrete,0,bool",
    ),
]
START = "from devices.own.hooks import Behaviour\ndevice = Behaviour()\n"
CLASS = (
    "from devices.own import OwnDevice\nfrom modbus.dialect import Dialect\nclass A(OwnDevice):\n"
)


def test_a_write_hook_gets_the_value_and_can_refuse_the_whole_write(own):
    code = f"""{START}
@device.on_write("limit", "pump")
def check(value):
    device["plain"] = 10 * value
    if value in (1, 2.5):
        device.refuse(0x0C)
"""
    twin, wire = own(*ROWS, code=code)
    wire.write(0, 3, 7)
    assert twin.get_all(["limit", "other", "plain"]) == {"limit": 1.5, "other": 7, "plain": 15}
    assert [wire.exception(pdu) for pdu in ("10 0000 0002 04 0005 0008", "05 0000 FF00")] == [
        12,
        12,
    ]
    assert (wire.read(0, 2), twin.get("pump")) == ([3, 7], 0)


def test_a_read_hook_runs_once_before_each_read_of_its_registers(wired, tmp_path):
    code = f"""{START}
@device.on_read("reads", "total", "flip")
def count():
    device["reads"] += 1
    device["flip"] = not device["flip"]
    if device["reads"] > 3:
        device.refuse(6)
"""
    _, wire = wired(write_sheet(tmp_path, *ROWS, code=code))
    assert [wire.read(*span, function=4)[0] for span in ((0, 4), (1, 1), (0, 1))] == [1, 0, 2]
    assert wire.ask("02 0000 0001") == b"\x02\x01\x01"
    assert wire.exception("04 0000 0001") == 6


def test_a_vendors_function(wired, tmp_path):
    code = f"""{START}{CLASS}    dialect = Dialect(functions=(3, 65))
@device.on_function(65)
def double(data):
    return data + data if data else device.refuse(3)
"""
    _, wire = wired(write_sheet(tmp_path, *ROWS, code=code))
    assert wire.ask("41 0102") == bytes.fromhex("41 0102 0102")
    assert [wire.exception(pdu) for pdu in ("41", "42", "04 0000 0001")] == [3, 1, 1]


def test_changes_variables_and_a_total_that_loses_nothing(own):
    code = f"""{START}device.variable("rate", 0.25, 0, 9)
@device.on_change("rate", "other")
def show():
    device["plain"] = 4 * device["rate"] + device["other"]
device.on_tick(lambda seconds: device.add("total", device["rate"] * seconds))
"""
    twin, wire = own(*ROWS, code=code)
    for _ in range(9):
        twin.advance(1)
    assert twin.get_all(["plain", "total"]) == {"plain": 1, "total": 2}
    twin.set(rate=2)
    wire.write(1, 100)
    assert twin.get("plain") == 108


def test_a_dialect_that_names_no_functions_keeps_them_all(own):
    _, wire = own(*ROWS, code=f"{CLASS}    dialect = Dialect(connections=8)")
    requests = ("11", "16 0001 0000 0001", "17 0001 0001 0001 0001 02 0000", "2B 0E 01 00")
    assert [wire.exception(pdu) for pdu in requests] == [0] * 4


@pytest.mark.parametrize(
    ("code", "said"),
    [
        (
            f"{CLASS}    dialect = Dialect(functions=(3, 65))",
            r"65 is not built in.*on_function\(65",
        ),
        (f"{START}device.on_read('raeds')(print)", "device.py: KeyError: '?raeds"),
        (f"{START}@device.on_write\ndef f(v): pass", r"line \d: TypeError: give the names"),
        (f"{START}device.variable('pump', 0)", "pump has the name of a register"),
    ],
)
def test_a_wrong_hook_stops_the_start(tmp_path, code, said):
    with pytest.raises(ModtwinError, match=said):
        Twin(write_sheet(tmp_path, *ROWS, code=code))


WATCHER = f"""{CLASS}    def __init__(self, image, port):
        super().__init__(image, port)
        image.watch("other", lambda _: 1 // 0)
"""


@pytest.mark.parametrize(
    ("code", "line"),
    [(WATCHER, 6), (f"{START}device.on_change('other')(lambda: 1 // (device['other'] - 5))", 3)],
)
def test_an_error_gives_the_master_exception_04_and_the_user_one_line(
    tmp_path, capfd, connect, code, line
):
    said = f"device.py, line {line}: ZeroDivisionError"
    with Twin(write_sheet(tmp_path, *ROWS, code=code)) as twin:
        wire = connect(twin)
        assert [wire.exception(f"06 0001 000{n}") for n in (5, 6, 5, 6, 5)][::2] == [4] * 3
        with pytest.raises(ModtwinError, match=f"^{said}"):
            twin.set(other=5)
        assert twin.info()["errors"] == (5 if code is WATCHER else 3)
    (printed,) = capfd.readouterr().err.splitlines()
    assert printed.startswith(f"modtwin: {said}")


def test_a_write_that_changes_nothing_calls_no_change_hook(tmp_path, start, connect):
    code = f"""{START}device.variable("calls", 0)
@device.on_change("other")
def count():
    device["calls"] += 1
"""
    twin = start(write_sheet(tmp_path, *ROWS, code=code))
    wire, at_start = connect(twin), twin.get("calls")
    for value in (7, 7, 7, 8):
        wire.write(1, value)
    assert twin.get("calls") == at_start + 2
