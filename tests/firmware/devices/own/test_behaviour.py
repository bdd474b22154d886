"""The Python file beside the CSV."""

import io

import pytest

from devices.own import make
from modbus.image import Image
from modtwin import ModtwinError, Twin
from modtwin.maps.catalog import find_model
from modtwin.maps.packing import pack
from tests.support.sheets import METER, write_sheet

ROWS = ["a,holding,0,uint16,rw", "twice,input,0,uint16,r,,,,,50,0.5"]
CLASS = "from devices.own import OwnDevice\nclass Mine(OwnDevice):\n"
INIT = "    def __init__(self, image, port):\n        super().__init__(image, port)\n"


def test_the_example_meters_its_load_and_opens_its_relay(start, connect):
    twin = start(str(METER), set={"load": 23})
    wire = connect(twin)
    twin.advance(1800)
    assert wire.read(0, 3, function=4) == [2300, 0, 10_000]
    assert twin.get_all(["power", "energy"]) == {"power": 2300, "energy": 1150}
    wire.write(0x100, 99)
    twin.advance(1800)
    assert list(twin.get_all(["relay", "overload", "energy"]).values()) == [0, 1, 1150]
    twin.set(load=46)
    wire.ask("05 0000 FF00")
    assert twin.get_all(["overload", "current"]) == {"overload": 0, "current": 5}


def test_a_watcher_hears_a_master_a_test_and_a_waveform(own):
    code = f"""{CLASS}{INIT}        image.watch("a", self.double)
    def double(self, _):
        self.values["twice"] = 2 * self.values["a"]
    def tick(self, elapsed_ms):
        pass
"""
    twin, wire = own(*ROWS, code=code)
    wire.write(0, 3)
    assert wire.read(0, function=4) == [12]
    twin.set(a=4)
    assert twin.get("twice") == 8
    twin.do("ramp", register="a", to=104, seconds=100)
    twin.advance(6)
    assert twin.get("twice") == 20
    twin.advance(60)
    assert twin.get("twice") == 50  # its max


def test_it_can_have_a_dialect_and_actions(own):
    code = f"""from modbus import dialect
{CLASS}    dialect = dialect.Dialect(functions=(3, 17), codes={{dialect.NO_SUCH_ADDRESS: 4}})
{INIT}        self.world.action("jam", lambda: image.__setitem__("a", 99))
"""
    twin, wire = own(*ROWS, code=code)
    twin.do("jam")
    assert wire.read(0) == [99]
    assert [wire.exception(pdu) for pdu in ("03 0001 0001", "06 0000 0001", "11")] == [4, 1, 0]


def test_the_file_may_be_called_like_one_of_the_firmwares(start, tmp_path):
    code = f"{CLASS}    def power_up(self):\n        self.values['a'] = 5\n"
    assert start(write_sheet(tmp_path, *ROWS, name="clock", code=code)).get("a") == 5


def test_files_of_one_name_do_not_clash_in_one_process(tmp_path):
    devices = []
    for number in (1, 2):
        code = f"N = {number}\n{CLASS}    def power_up(self):\n        self.values['a'] = N\n"
        model = find_model(write_sheet(tmp_path / str(number), *ROWS, code=code))
        devices.append(make(Image(io.BytesIO(pack(model))), None, **model.options))
    for device in devices:
        device.power_up()
    assert [device.values["a"] for device in devices] == [1, 2]


@pytest.mark.parametrize("runtime", [None, "cpython"])
@pytest.mark.parametrize(
    ("code", "said"),
    [
        (f"{CLASS}    def tick(self:\n        pass", r"device.py, line \d: SyntaxError"),
        (f"import numpyy\n{CLASS}    pass", "device.py, line 1: .*Error: .*numpyy"),
        (f"{CLASS}{INIT}        image.watch('b', print)", "device.py, line 5: KeyError: '?b"),
        (f"{CLASS}    def power_up(self):\n        1 / 0", "device.py, line 4: ZeroDivisionError"),
        (f"{CLASS}    def tick(self, ms):\n        self.x", "device.py, line 4: AttributeError"),
        (f"{CLASS}    def __init__(self, image, port):\n        pass", r"must call super\(\)"),
        (f"{CLASS}    pass\nclass Two(OwnDevice): pass", "more than one device, Mine and Two"),
        ("print('my driver')", "device.py has no subclass of devices.own.OwnDevice"),
    ],
)
def test_a_broken_file_gets_one_line(tmp_path, capfd, runtime, code, said):
    with pytest.raises(ModtwinError, match=said) as raised:
        Twin(write_sheet(tmp_path, *ROWS, code=code), runtime=runtime)
    assert "\n" not in str(raised.value)
    assert capfd.readouterr() == ("", "")


def test_a_later_failure_names_its_line_and_can_be_cured(tmp_path):
    code = f"{CLASS}    def tick(self, ms):\n        1 / (self.values['a'] - 1)"
    with Twin(write_sheet(tmp_path, *ROWS, code=code), clock="manual") as twin:
        with pytest.raises(ModtwinError, match=r"device\.py, line 4: ZeroDivisionError"):
            twin.set(a=1)
        twin.set(a=2)
        assert twin.get("a") == 2


def test_a_tick_that_keeps_failing_stops_neither_the_other_chores_nor_the_saves(tmp_path, connect):
    code = f"""{CLASS}    def tick(self, elapsed_ms):
        1 // (self.values["a"] - 5)
"""
    sheet = write_sheet(tmp_path, *ROWS, code=code)
    with Twin(sheet, state=tmp_path) as twin:
        wire = connect(twin)
        twin.do("fault", kind="delay", seconds=0.05, function=3)
        wire.write(0, 5)
        assert wire.read(0) == [5]  # a chore sends the delayed reply
        assert twin.info()["errors"] > 0
    (tmp_path / sheet).with_suffix(".py").unlink()
    with Twin(sheet, state=tmp_path) as twin:
        assert twin.get("a") == 5
