"""A device from a CSV on the emulated RP2040, as large as a board may have it."""

from tests.support.emulated import SECOND, EmulatedTwin
from tests.support.sheets import METER

# With every setting off its default, a save needs the most memory.
FULL = """
class Full(Meter):
    def power_up(self):
        super().power_up()
        for index in range(9, 250):
            self.image[index] = 1
"""


def test_the_example_meter_with_250_registers(tmp_path):
    (tmp_path / "meter.py").write_text(METER.with_suffix(".py").read_text("utf-8") + FULL, "utf-8")
    filler = [f"spare{n},holding,{1000 + 5 * n},int64,rw,0,,0,{n + 1},0.01\n" for n in range(241)]
    (tmp_path / "meter.csv").write_text(METER.read_text("utf-8") + "".join(filler), "utf-8")
    flags = ("--baud", 115200, "--clock", "manual", "--set", "load=23")
    twin = EmulatedTwin(tmp_path / "meter.csv", "pico", *flags).boot()
    assert twin.ask("2B 0E 04 01") == b"\x2b\x0e\x04\x81\0\0\x01\x01\x04EM-1"
    twin.do("ramp", register="temperature", start=-10, to=10, seconds=7200)
    twin.do("advance", seconds=1800)
    assert twin.read(5, 5, function=4) == [0, 0, 0, 1150, 0x10000 - 50]
    twin.set(spare240="240.99")
    assert twin.ask("17 0898 0004 0100 0001 02 0064")[2:] == (24099).to_bytes(8)
    twin.chip.run(SECOND)
    assert (twin.get("current_limit"), twin.get("storage_fault")) == (10, 0)
    assert twin.result("info")["errors"] == 0
    assert twin.result("memory")["free"] >= 80_000
