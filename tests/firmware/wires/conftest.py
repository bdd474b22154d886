from contextlib import closing

import pytest

from modtwin.boards.catalog import find_board
from tests.support.esp32 import Esp32
from tests.support.wired_device import write_device


class WiredEsp32(Esp32):
    """The ESP32's stand-ins, by GPIO number. A closed contact pulls its pin low."""

    def get(self, name):
        return self.control("get", names=[name])["result"][name]

    def set(self, **values):
        assert self.control("set", values=values) == {"ok": True, "result": None}

    def contact(self, gpio, closed):
        self.do("wave", gpio, 0, [(0 if closed else None, 0)], 1)

    def pulses(self, gpio, count, period_us, delay_us=0):
        self.do("wave", gpio, delay_us, [(0, period_us // 2), (None, period_us // 2)], count)

    def rotate(self, a, b, cycles):
        for gpio, delay_us in ((a, 0), (b, 100)) if cycles > 0 else ((b, 0), (a, 100)):
            self.pulses(gpio, abs(cycles), 400, delay_us)
        self.run(0.4 * abs(cycles) + 20)

    def output(self, gpio):
        """Return a pin's level, or while it makes pulses their frequency and share of time high."""
        modulated = {pin: (hertz, round(duty / 65535, 3)) for pin, hertz, duty in self.news["pwm"]}
        return modulated.get(gpio) or dict(self.news["outputs"])[gpio]


@pytest.fixture
def plug(tmp_path, cleanup):
    """Returns a chip with these wires that has not run yet. By default it is the user's device."""

    def plug(*wires, device=None, **changes):
        device = device or write_device(tmp_path)
        chip = WiredEsp32.flashed(tmp_path, device, find_board("esp32"), wires=wires, **changes)
        return cleanup.enter_context(closing(chip))

    return plug


@pytest.fixture
def boot(plug, cleanup):
    def check(chip):
        assert chip.control("info")["result"]["errors"] == 0

    def boot(*wires, **options):
        chip = plug(*wires, **options)
        chip.run(20)
        cleanup.callback(check, chip)
        return chip

    return boot
