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


class RecordingPort:
    """Notes the levels of DTR and RTS from the moment that it is opened."""

    def __init__(self, *_, **__):
        vars(self).update(dtr=True, rts=True, levels=[], is_open=False)

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if self.is_open:
            self.levels.append((self.dtr, self.rts))

    def open(self):
        self.is_open = True


@pytest.mark.parametrize(
    ("platform", "vendor", "levels"),
    [
        ("win32", 0x1A86, (False, False)),
        ("win32", 0x2E8A, (True, False)),
        ("linux", 0x1A86, (True, True)),
        ("linux", 0x2E8A, (True, True)),
    ],
)
def test_an_rp2040_gets_dtr_and_an_esp32_never_one_line_alone(
    monkeypatch, platform, vendor, levels
):
    """On an ESP32 DevKit, DTR without RTS presses the service button, and the reverse resets it."""
    monkeypatch.setattr(usb, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(usb.serial, "serial_for_url", RecordingPort)
    listed = [SimpleNamespace(device="COM7", vid=vendor)]
    monkeypatch.setattr(usb.list_ports, "comports", lambda: listed)
    assert set(usb.open_port("com7").levels) == {levels}
