"""The wires that the emulated ESP32 can model.

It has no pulse counters, and its timer stops, so nothing counts. Its ADC always converts 0, and of
its PWM only the frequency can be read. tests/firmware/wires has the rest, on the stand-ins.
Nothing outside reaches its pins, so the behaviour file lets the test at the chip's registers.
"""

import subprocess
import sys

import pytest

from tests.support.esp32_emulator import Esp32Twin
from tests.support.wired_device import ROWS, wire_flags

# From the ESP32's Technical Reference Manual. The channels and timers are LEDC's high-speed ones.
GPIO_OUT, SET_OUT, CLEAR_OUT, SET_ENABLE = 0x3FF44004, 0x3FF44008, 0x3FF4400C, 0x3FF44024
OUTPUT_SELECT, PWM_CHANNELS, PWM_TIMERS, FIRST_PWM_SIGNAL = 0x3FF44530, 0x3FF59000, 0x3FF59140, 71

OUTPUTS = RELAY, FLAG, DUTY, PULSES = 18, 19, 21, 22
OFF = [0, 1, 0, 0]
WIRES = (
    "door=level:25,active=high",
    "level=analog:34,range=-20..80,volts=0.6..3",
    f"relay=level-out:{RELAY}",
    f"flags=level-out:{FLAG},bit=3,active=low",
    f"heat=duty-out:{DUTY},hz=500",
    f"rate=frequency-out:{PULSES}",
)
BEHAVIOUR = """\
from devices.own import OwnDevice
from world.parsers import Whole


class Probed(OwnDevice):
    def __init__(self, image, port):
        super().__init__(image, port)
        self.peeked = 0
        self.world.attributes(self, peeked=Whole(0, 0xFFFFFFFF))
        self.world.action("peek", self.peek, at=int)
        self.world.action("poke", self.poke, at=int, word=int)

    def peek(self, at):
        self.peeked = __import__("machine").mem32[at] & 0xFFFFFFFF

    def poke(self, at, word):
        __import__("machine").mem32[at] = word
"""


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    device = tmp_path_factory.mktemp("rig") / "rig.csv"
    device.write_text(ROWS, "utf-8")
    device.with_suffix(".py").write_text(BEHAVIOUR, "utf-8")
    with Esp32Twin.build(device, *wire_flags(*WIRES)) as twin:
        yield twin.boot()


def through_the_twin(twin):
    def peek(address):
        twin.control.do("peek", at=address)
        return twin.control.get("peeked")

    return peek


def outputs(peek):
    """Return each output's level, or its frequency while a PWM channel has it."""

    def output(gpio):
        channel = (peek(OUTPUT_SELECT + 4 * gpio) & 0x1FF) - FIRST_PWM_SIGNAL
        if channel not in range(8):
            return peek(GPIO_OUT) >> gpio & 1
        timer = peek(PWM_TIMERS + 8 * (peek(PWM_CHANNELS + 0x14 * channel) & 3))
        divider, bits = (timer >> 5 & 0x3FFFF) / 256, timer & 0x1F
        return (80e6 if timer >> 25 & 1 else 1e6) / divider / 2**bits

    return [output(gpio) for gpio in OUTPUTS]


def test_a_level_and_a_voltage(twin):
    twin.control.do("poke", at=SET_ENABLE, word=1 << 25)  # a pin reads back what it drives
    for level in (1, 0, 1):
        twin.control.do("poke", at=SET_OUT if level else CLEAR_OUT, word=1 << 25)
        assert twin.control.get("door") == level
    assert twin.control.get("level") == -20


def test_the_outputs_follow_their_values_until_ctrl_c(twin):
    peek = through_the_twin(twin)
    assert outputs(peek) == OFF
    twin.control.set(relay=1, flags=8, heat=25)
    for hertz in (120, 500, 5000):
        twin.control.set(rate=hertz)
        assert outputs(peek) == pytest.approx([1, 0, 500, hertz], rel=0.005)
    assert twin.control.info()["errors"] == 0

    def peek_at_the_prompt(address):
        words = ["mpremote", "connect", twin.board.usb, "resume", "eval"]
        expression = f"__import__('machine').mem32[{address}]"
        return int(subprocess.check_output([sys.executable, "-m", *words, expression], timeout=120))

    twin.release_port()
    assert outputs(peek_at_the_prompt) == OFF
