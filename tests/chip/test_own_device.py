"""A device from a CSV on the emulated RP2040, as large as a board may have it."""

from tests.support.emulated import SECOND, EmulatedTwin
from tests.support.sheets import METER

FIELDS = """\
armed,holding,0x200,bool,rw,0,,,,,,,0
gear,holding,0x200,uint16,rw,slow,,,,,,,4..6,0=neutral; 2=slow; 3=fast
"""
# With every setting off its default, a save needs the most memory.
HOOKS = """
from devices.own import OwnDevice

class Full(OwnDevice):
    def __init__(self, image, port):
        super().__init__(image, port)
        self.world.action("fill", self.fill)

    def fill(self):
        for index in range(10, 999):
            self.image[index] = 1

@meter.on_write("gear")
def shift(gear):
    if gear == 3 and not meter["armed"]:
        meter.refuse(6)
"""


def test_the_example_meter_with_fields_choices_a_hook_and_1000_rows(tmp_path):
    (tmp_path / "meter.py").write_text(METER.with_suffix(".py").read_text("utf-8") + HOOKS, "utf-8")
    rows = METER.read_text("utf-8").replace(",description", ",description,bits,choices") + FIELDS
    for n in range(989):
        rows += f"spare{n},holding,{1000 + 3 * n},int32,rw,0,,0,{n % 50 + 1},0.01\n"
    (tmp_path / "meter.csv").write_text(rows, "utf-8")
    flags = ("--baud", 115200, "--clock", "manual", "--set", "load=23")
    twin = EmulatedTwin(tmp_path / "meter.csv", "pico", *flags).boot()
    assert twin.ask("2B 0E 04 01") == b"\x2b\x0e\x04\x81\0\0\x01\x01\x04EM-1"
    assert (twin.exception("06 0200 0030"), twin.get("gear")) == (6, "slow")
    twin.set(armed=1)
    assert (twin.exception("06 0200 0031"), twin.get("gear")) == (0, "fast")
    twin.do("ramp", register="temperature", start=-10, to=10, seconds=7200)
    twin.do("advance", seconds=1800)
    assert twin.read(5, 5, function=4) == [0, 0, 0, 1150, 0x10000 - 50]
    twin.set(spare988="38.99")
    assert twin.ask("17 0F7C 0002 0100 0001 02 0064")[2:] == (3899).to_bytes(4)
    twin.result("do", action="fill", args={}, max_us=6 * SECOND)

    def saved_bytes():
        return len(twin.chip.files().get("modtwin/state/meter/state", b""))

    twin.chip.until(lambda: saved_bytes() > 989 * 12, 8 * SECOND, SECOND // 4)
    assert twin.result("info")["errors"] == 0
    assert (twin.get("current_limit"), twin.get("storage_fault")) == (10, 0)
