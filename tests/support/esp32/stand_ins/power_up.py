"""Runs the firmware on the stand-ins: `micropython power_up.py FIRMWARE FOLDER`.

Each line of standard input has things to do, and a time to run for. A line of standard output then
says what has happened. Meanwhile time stands still.
"""

import io
import json
import sys

import esp_esp32
import esp_machine
import esp_network
import esp_select
import esp_socket
import esp_time
from silicon import chip


class Usb(io.IOBase):
    """The console's `sys`, and its two streams."""

    def __init__(self):
        self.stdin = self.stdout = self.buffer = self
        self.received = self.sent = b""

    def any(self):
        return self.received

    def read(self, count):
        data, self.received = self.received[:count], self.received[count:]
        return data

    def write(self, data, start, count):
        """A write of more than the UART's FIFO holds waits for the line."""
        chip.spend(87 * max(0, esp_machine.console_fifo() + count - 128))
        esp_machine.fill_console_fifo(count)
        self.sent += data[start : start + count]
        return count


class Esp32Sys:
    platform, path, modules = "esp32", sys.path, sys.modules


class Bench:
    def __init__(self):
        self.usb = Usb()
        self.ended = self.was_reset = self.unplugged = False
        self._master = None
        self._changes = []

    def exchange(self):
        uart, master = esp_machine.UART.wired, self._master
        news = {
            "now": chip.now,
            "console": self.usb.sent.decode(),
            "serial": uart.sent if uart else [],
            "tcp": master.sent.hex() if master else "",
            "changes": self._changes,
            "outputs": list(chip.outputs.items()),
            "pwm": [(gpio, pwm.hertz, pwm.duty) for gpio, pwm in chip.modulated.items()],
            "ended": self.ended,
            "was_reset": self.was_reset,
            "cpu_hz": esp_machine.cpu_hz,
            "running": len(esp_machine.Timer.running) + len(esp_machine.Counter.running),
            "watchdog_fired": esp_machine.WDT.has_fired(),
        }
        print(json.dumps(news))
        self.usb.sent, self._changes = b"", []
        if uart:
            uart.sent = []
        if master:
            master.sent = b""
        line = sys.stdin.readline()
        if not line:
            self.unplugged = True
            sys.exit()
        actions, microseconds = json.loads(line)
        for action in actions:
            getattr(self, action[0])(*action[1:])
        chip.at(chip.now + microseconds, self.exchange)

    def wave(self, gpio, delay_us, steps, repeats):
        """Each step is a level, or None for an open contact, and its microseconds."""
        done = 0

        def step():
            nonlocal done
            chip.contacts[gpio], microseconds = steps[done % len(steps)]
            chip.settle(gpio)
            done += 1
            if done < repeats * len(steps):
                chip.at(chip.now + microseconds, step)

        chip.at(chip.now + delay_us, step)

    def voltage(self, gpio, millivolts):
        chip.millivolts[gpio] = millivolts

    def watch(self, gpio):
        record = lambda _, level: self._changes.append((chip.now, level))  # noqa: E731
        chip.watchers.setdefault(gpio, []).append(record)

    def stall(self, delay_us, microseconds):
        chip.at(chip.now + delay_us, lambda: chip.spend(microseconds))

    def serial(self, digits):
        uart, data = esp_machine.UART.wired, bytes.fromhex(digits)
        for count, byte in enumerate(data, 1):
            chip.at(
                chip.now + count * uart.character_us,
                lambda byte=byte, count=count: uart.arrive(byte, last=count == len(data)),
            )

    def tcp(self, digits):
        if not self._master:
            self._master = esp_socket.socket()
            esp_socket.socket.listening.waiting.append(self._master)
        self._master.received += bytes.fromhex(digits)

    def efuses(self, word_3):
        chip.efuse_word_3 = word_3

    def break_poll(self):
        esp_select.failing = True

    def grow_heap(self, has_grown):
        chip.heap_has_grown = has_grown

    def left_trying(self, ssid):
        esp_network.WLAN.trying = ssid

    def console(self, text):
        self.usb.received += text.encode()

    def ctrl_c(self, where):
        chip.ctrl_c = where


def main(firmware, folder):
    sys.path.insert(0, firmware)
    for module in (esp_esp32, esp_machine, esp_network, esp_select, esp_socket, esp_time):
        sys.modules[module.__name__[len("esp_") :]] = module
    import main as firmwares
    from app import board
    from ports.board import usb

    bench = Bench()
    usb.sys = bench.usb
    bench.exchange()
    chip.spend(0)
    firmwares.sys, firmwares._ON_FLASH = Esp32Sys, folder
    board.sys = Esp32Sys
    try:
        firmwares.main()
    except esp_machine.Reset:
        bench.was_reset = True
    except SystemExit:  # a board returns to its prompt
        if bench.unplugged:
            raise
    bench.ended = True
    while True:
        chip.spend(1_000_000)


main(*sys.argv[1:])
