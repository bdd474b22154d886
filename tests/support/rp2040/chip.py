"""The board as a test sees it. All times are emulated microseconds since the first power-up."""

import bisect
import contextlib
import operator

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.rp2040 import RP2040

from .bench import Bench
from .dma import correct_dma
from .flash import STORAGE_SIZES, Flash
from .network import Network
from .pins import Pins
from .pio import PioScheduler
from .pwm import correct_pwm
from .timer import correct_timer
from .uart import install_uarts
from .usb import Usb
from .w5500 import W5500
from .wifi import Radio

ADAPTERS = {"pico-w": Radio, "w5500-evb-pico": W5500}
WATCHDOG_CONTROL = 0x00
ADC_PINS = (26, 27, 28, 29)


class _Silence:
    """A logger. rp2040py warns of every register that it lacks, and MicroPython uses dozens."""

    debug = info = warning = error = staticmethod(operator.is_)  # any two-argument built-in


class _Batch:
    """What `execute_batch` needs of a simulator."""

    __slots__ = ("clock", "rp2040", "stopped")

    def __init__(self, mcu):
        self.rp2040, self.clock, self.stopped = mcu, mcu.clock, False


class Chip:
    """Powers up a UF2 image. Time passes only in `run`, `until`, `stall` and `exec`.

    `files` are added to the image's littlefs. With `erase_stall_us`, which may be changed later,
    every erase of a flash sector stalls the processor for that long. If the chip drives one of the
    pins in `inputs`, however briefly, the test fails.
    """

    def __init__(self, uf2_path, board="pico", files=None, erase_stall_us=0, inputs=()):
        if board not in STORAGE_SIZES:
            raise ValueError(f"no board {board!r}; there are {', '.join(STORAGE_SIZES)}")
        self.board = board
        self.erase_stall_us = erase_stall_us
        self.resets = 0
        self._erase_times = []

        self.mcu = mcu = RP2040()
        self._clock = mcu.clock
        self._batch = mcu.simulator = _Batch(mcu)
        self._deadline = self._clock.create_alarm(self._end_batch)
        self._running = False
        self._stalled_until_ns = 0
        self._restart = None
        mcu.logger = _Silence()
        mcu.core.bl_taken = operator.is_  # called on every BL; the default is a Python function
        mcu.load_bootrom(BOOTROM_B1)
        mcu.watchdog.on_watchdog_trigger = self._watchdog_bites

        self._flash = Flash(mcu, board, uf2_path, self._erasing)
        if files:
            self._flash.write_files(files)
        correct_timer(mcu)
        correct_dma(mcu)
        correct_pwm(mcu)
        self._pio = PioScheduler(mcu)
        self._pins = Pins(mcu, self._pio)
        self._uarts = install_uarts(mcu)
        self.usb = Usb(self)
        self.network = None
        if board in ADAPTERS:
            self.network = Network(self)
            self.network.adapter = ADAPTERS[board](mcu, self._pins, self._pio, self.network)
        self._power_up()
        self._pins.forbid_driving(inputs)

    # Time

    @property
    def now_us(self):
        return self._clock.nanos / 1000

    def run(self, us):
        if self._running:
            raise RuntimeError("the chip cannot be run from one of its own callbacks")
        clock, batch = self._clock, self._batch
        end_ns = clock.nanos + us * 1000
        self._running = True
        try:
            while (left_ns := end_ns - clock.nanos) > 0.01:
                batch.stopped = False
                self._deadline.schedule(left_ns)
                stall_ns = self._stalled_until_ns - clock.nanos
                if stall_ns > 0.01:
                    clock.tick(min(stall_ns, clock.nanos_to_next_alarm))
                else:
                    execute_batch(batch, 1)
                if self._restart:
                    self._restart()
                self._check_inputs()
        finally:
            self._running = False

    def until(self, condition, max_us, step_us=250):
        """Runs until `condition()` is true, and returns its value. Raises TimeoutError."""
        end_us = self.now_us + max_us
        while not (result := condition()):
            if self.now_us >= end_us - 0.001:
                raise TimeoutError(
                    f"not within {max_us:.0f} µs; the program counter is {self.mcu.core.pc:#x}"
                    f" and USB last said {bytes(self.usb.received[-500:])}"
                )
            self.run(min(step_us, end_us - self.now_us))
        return result

    def at(self, us, function):
        """Calls `function()` at that time, or as soon as the chip runs if it has passed."""
        self._clock.create_alarm(function).schedule(max(0, us * 1000 - self._clock.nanos))

    def stall(self, us):
        """Stops the processor, but not the peripherals, for that long.

        It returns when the stall is over. Called from a callback, it only starts the stall.
        """
        self._stalled_until_ns = max(self._stalled_until_ns, self._clock.nanos) + us * 1000
        self._end_batch()
        if not self._running:
            self.run(us)

    def _end_batch(self):
        self._batch.stopped = True

    # Resets

    def reset(self):
        """Cuts the power and restores it. Only the flash is kept."""
        self._restart = self._power_up
        self._end_batch()
        if not self._running:
            self._power_up()

    def _watchdog_bites(self):
        # This may be the middle of an instruction, which must finish first.
        self._restart = self._restart or self._reboot
        self._end_batch()

    def _reboot(self):
        self.resets += 1
        self._start_afresh()

    def _power_up(self):
        for memory in (self.mcu.sram, self.mcu.usb_dpram):
            memory[:] = bytes(len(memory))
        self.mcu.watchdog.reset()
        self._start_afresh()

    def _start_afresh(self):
        self._restart = None
        self._stalled_until_ns = 0
        self.mcu.watchdog.write_uint32(WATCHDOG_CONTROL, 0)
        self.mcu.enter_reset()
        self._pio.reset()
        self._pins.reset()
        if self.network:
            self.network.adapter.reset()
        self.mcu.leave_reset()

    # Flash

    def files(self):
        """The littlefs as {path: bytes}. The paths have no leading slash."""
        return self._flash.read_files()

    def add_files(self, files):
        """Writes them into the littlefs. The firmware must not have mounted it yet."""
        self._flash.write_files(files)

    @property
    def erases(self):
        return len(self._erase_times)

    def erases_by(self, us):
        """How many erases had begun by that time."""
        return bisect.bisect(self._erase_times, us)

    def _erasing(self):
        self._erase_times.append(self.now_us)
        if self.erase_stall_us:
            self.stall(self.erase_stall_us)

    # Wires

    def set_pin(self, gpio, level):
        """Drives a pin from outside, or with None lets go of it. The chip's own output wins."""
        self._pins.drive(gpio, level)

    def set_voltage(self, gpio, volts):
        """Puts a voltage on GP26 to GP29. The ADC is ideal: 12 bits, of a 3.3 V reference."""
        self.mcu.adc.channel_values[ADC_PINS.index(gpio)] = min(4095, int(4096 * volts / 3.3))

    def pin(self, gpio):
        """The level on a pin, whoever drives it."""
        return self._pins.level(gpio)

    @contextlib.contextmanager
    def inputs_unwired(self):
        """Lets the chip drive its inputs, as in `selftest`. It must have stopped by the end."""
        inputs, self._pins.inputs = self._pins.inputs, ()
        try:
            yield
        finally:
            self._pins.forbid_driving(inputs)
        self._check_inputs()

    def _check_inputs(self):
        if driven := self._pins.driven_inputs:
            us, gpio = driven[0]
            driven.clear()
            raise AssertionError(f"the chip drove GP{gpio}, which is an input, at {us:.0f} µs")

    def play(self, gpios, step_us, patterns, start_us=None):
        """Drives `gpios[n]` with bit n of each pattern in turn, and then holds the last.

        Returns when the last step ends, or infinity if `patterns` is an endless iterator.
        """
        start_us = self.now_us if start_us is None else start_us
        return self._pins.play(gpios, step_us, patterns, start_us)

    def stop_playing(self):
        self._pins.stop_playing()

    def record_pin(self, gpio):
        """A list that gains (time, level) at each change of the pin from now on."""
        return self._pins.record(gpio)

    def watch_pin(self, gpio, watcher):
        """Calls `watcher(level)` at each change of the pin from now on."""
        self._pins.watch(gpio, watcher)

    def uart(self, number):
        return self._uarts[number]

    def exec(self, code, max_us=10_000_000):
        """Interrupts whatever runs, runs `code` in the raw REPL and returns what it printed."""
        self.usb.start(code)
        return self.usb.finish(max_us)

    def in_background(self):
        return Bench(self)
