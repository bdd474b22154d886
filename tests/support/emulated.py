"""A twin on the emulated RP2040, from the image that `modtwin build` makes."""

import itertools
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.support import ROOT
from tests.support.rp2040 import WIFI_PASSWORD, WIFI_SSID, Chip, official_image
from tests.support.rp2040.shift_register import ShiftRegister
from tests.support.wires import FRAME, Requests, crc16, tcp_frame

SECOND = 1_000_000
_HARDWARE = {None: "pico", "wifi": "pico-w", "w5500": "w5500-evb-pico"}
WIFI = ("--wifi", WIFI_SSID, "--wifi-password", WIFI_PASSWORD)


class EmulatedTwin(Requests):
    """Its `ask` is a master on the serial line. Times are the chip's, in microseconds."""

    def __init__(self, device, board, *flags, files=None, outputs=()):
        """`board` is a name, or the path of a board file.

        `outputs` are those of its input pins that wires drive. No other may be driven.
        """
        file = board if isinstance(board, Path) else ROOT / f"boards/{board}.toml"
        self.wiring = tomllib.loads(file.read_text())
        hardware = _HARDWARE[self.wiring.get("network")]
        micropython = official_image(hardware)
        self.mode = "ascii" if "--ascii" in flags else "rtu"
        self.unit = 1
        with tempfile.TemporaryDirectory() as folder:
            image = Path(folder, "twin.uf2")
            build = ["build", device, "--board", board, "--output", image, *flags]
            build += ["--micropython", micropython]
            subprocess.run(
                [sys.executable, "-m", "modtwin", *map(str, build)],
                check=True,
                stdout=subprocess.DEVNULL,
            )
            inputs = [gpio for gpio in self.wiring["inputs"] if gpio not in outputs]
            self.chip = Chip(image, hardware, files, inputs=inputs)
        if shift := self.wiring.get("shift_register"):
            self._shifted = ShiftRegister(self.chip, **shift, pulled_up=self.wiring["active_low"])
        self.uart = self.chip.uart(self.wiring["serial"]["uart"])
        self._ids = itertools.count(1)

    def boot(self):
        """Ask every 50 ms from now on, and note when the first reply starts."""
        self.uart.received.clear()
        began = self.chip.now_us
        while not self.uart.received:
            assert self.chip.now_us - began < 6 * SECOND, bytes(self.chip.usb.received)
            self.chip.run(50_000)
            if self.chip.mcu.uart[self.wiring["serial"]["uart"]].enabled:
                self.chip.run(self.uart.send(FRAME[self.mode]("07", self.unit)) - self.chip.now_us)
        self.first_reply_us = self.uart.received[0][0] - began
        self.chip.run(
            max(150_000, 30 * self.uart.character_us)
        )  # a later probe may be answered too
        return self

    # Modbus

    def send(self, frame):
        self.uart.received.clear()
        self.request_end_us = self.uart.send(frame)

    def reply(self):
        heard = self.uart.received
        self.chip.until(lambda: heard, self.request_end_us - self.chip.now_us + SECOND)
        quiet_us = 4 * max(self.uart.character_us, 500)
        self.chip.until(lambda: self.chip.now_us - heard[-1][0] > quiet_us, 10 * SECOND)
        self.reply_start_us = heard[0][0] - self.uart.character_us
        self.reply_end_us = heard[-1][0]
        frame = bytes(byte for _, byte in heard)
        pdu = frame[1:-2] if self.mode == "rtu" else bytes.fromhex(frame[3:-4].decode())
        assert frame == FRAME[self.mode](pdu, self.unit), (frame.hex(" "), crc16(frame))
        return pdu

    def ask(self, pdu):
        self.send(FRAME[self.mode](pdu, self.unit))
        return self.reply()

    def is_silent(self):
        self.chip.run(self.request_end_us - self.chip.now_us + 50_000)
        return not self.uart.received

    def connect(self, address=None):
        return TcpMaster(self.chip, self.chip.network.connect(address))

    # The control channel

    def request(self, op, max_us=2 * SECOND, **fields):
        usb = self.chip.usb
        usb.received.clear()
        usb.send(json.dumps({"id": next(self._ids), "op": op, **fields}).encode() + b"\n")
        self.chip.until(lambda: b'"ok"' in usb.received and usb.received.endswith(b"\n"), max_us)
        return json.loads(bytes(usb.received).splitlines()[-1])

    def result(self, op, **fields):
        reply = self.request(op, **fields)
        assert reply["ok"], reply
        return reply["result"]

    def get(self, name):
        return self.result("get", names=[name])[name]

    def set(self, **values):
        self.result("set", values=values)

    def do(self, action, **arguments):
        self.result("do", action=action, args=arguments, max_us=20 * SECOND)

    # The inputs

    def play(self, inputs, step_us, patterns):
        """Bit n of a pattern closes inputs[n], which count from 1. Returns when it will end.

        Inputs on a shift register come last.
        """
        pins = self.wiring["inputs"]
        gpios = [pins[number - 1] for number in inputs if number <= len(pins)]
        shifted = [number - 1 - len(pins) for number in inputs[len(gpios) :]]
        flip = (1 << len(inputs)) - 1 if self.wiring["active_low"] else 0
        levels = [pattern ^ flip for pattern in patterns]
        if shifted:
            self._shifted.play(shifted, step_us, [each >> len(gpios) for each in levels])
        return self.chip.play(gpios, step_us, levels)

    def run_at_full_rate(self):
        """Pulse DI1 to DI8 at 100 kHz and all other inputs at 400 Hz, with no end."""
        pins = self.wiring["inputs"]
        self.chip.play(pins[:8], 5, itertools.cycle([0xFF, 0]))
        self.chip.play(pins[8:], 1250, itertools.cycle([-1, 0]))
        if shift := self.wiring.get("shift_register"):
            self._shifted.play(range(shift["inputs"]), 1250, itertools.cycle([-1, 0]))

    def pulse(self, inputs, hertz, count):
        return self.play(inputs, SECOND / hertz / 2, [(1 << len(inputs)) - 1, 0] * count)

    def run_past(self, end_us, settle_us=25_000):
        self.chip.run(max(0, end_us - self.chip.now_us) + settle_us)


class TcpMaster(Requests):
    def __init__(self, chip, connection):
        self.chip, self.connection = chip, connection
        chip.until(lambda: connection.established or connection.closed, 5 * SECOND)

    def ask(self, pdu):
        heard = self.connection.received
        heard.clear()
        self.connection.send(tcp_frame(pdu))
        self.chip.until(lambda: len(heard) > 6 and len(heard) >= 6 + heard[5], 5 * SECOND)
        assert heard == tcp_frame(bytes(heard[7:]))
        return bytes(heard[7:])
