"""The control channel on a serial port."""

import json
import time
from types import SimpleNamespace

import pytest

from modtwin import Twin
from modtwin.control import usb


def test_a_url_reaches_the_real_firmware_and_a_long_line_is_paced(start, monkeypatch):
    pauses = []
    monkeypatch.setattr(usb, "time", SimpleNamespace(monotonic=time.monotonic, sleep=pauses.append))
    names = [f"counter{number}" for number in range(1, 21)] * 5
    with Twin.connect(f"socket://{start().control}") as twin:
        twin.set(di3=1)
        assert (twin.get("di3"), pauses) == (1, [])
        assert len(twin.get_all(names)) == 20
    assert len(json.dumps(names)) / sum(pauses) < 260 / 0.035


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_rts_is_never_set_without_dtr_which_would_reset_an_esp32(monkeypatch, platform):
    seen = []

    class Port:
        dtr = rts = True
        is_open = False

        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if self.is_open:
                seen.append((self.dtr, self.rts))

        def open(self):
            if platform == "win32":  # a driver may set RTS first
                seen.append((False, self.rts))
            self.is_open = True

        def close(self):
            self.is_open = False

    monkeypatch.setattr(usb, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(usb.serial, "serial_for_url", lambda *_, **__: Port())
    port = usb.open_port("COM3")
    assert seen[-1] == (True, True)
    usb.close_port(port)
    assert (False, True) not in seen
