"""The level on each pad: the chip's output, else what drives it from outside, else its pull."""

import itertools
import math
from collections.abc import Sized

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.io import GPIO_CTRL_LAST

IO_BANK0 = 0x40014
PAD_AT_RESET = 0x56  # input enabled, pulled down
LATCHED_EDGES = 0b1100
INPUT_ROUTING = 0x3001F  # INOVER and FUNCSEL
OUTPUTS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}
PULLS = {GPIOPinState.INPUT_PULL_DOWN: 0, GPIOPinState.INPUT_PULL_UP: 1}
LONGEST_ITERATOR = 1_000_000  # patterns; one that yields more is taken to be endless


class Pins:
    def __init__(self, mcu, pio):
        self._mcu = mcu
        self._pio = pio
        self._pads = mcu.gpio
        self._outside = [None] * len(self._pads)
        self._levels = [0] * len(self._pads)
        self._watchers = [[] for _ in self._pads]
        self._players = []
        self.inputs = ()  # the pins that the chip must not drive
        self.driven_inputs = []  # (time, pin) for each time that it did
        for pad in self._pads:
            pad.add_listener(lambda new, old, gpio=pad.index: self._pad_changed(gpio, new))
        self._io_bank = mcu.peripherals[IO_BANK0]
        self._write_io_bank = self._io_bank.write_uint32
        self._io_bank.write_uint32 = self._write_control

    def reset(self):
        for gpio, pad in enumerate(self._pads):
            pad.pad_value = PAD_AT_RESET
            pad.check_for_updates()
            self._settle(gpio)
            pad.set_input_value(self._levels[gpio])
            pad.irq_status &= ~LATCHED_EDGES

    def level(self, gpio):
        self._pio.catch_up()
        return self._levels[gpio]

    def record(self, gpio):
        changes = []
        self.watch(gpio, lambda level: changes.append((self._mcu.clock.nanos / 1000, level)))
        return changes

    def watch(self, gpio, watcher):
        self._watchers[gpio].append(watcher)

    def drive(self, gpio, level):
        self._outside[gpio] = None if level is None else int(bool(level))
        self._refresh(gpio)

    def play(self, gpios, step_us, patterns, start_us):
        if isinstance(patterns, Sized):
            steps = len(patterns)
        elif isinstance(patterns, itertools.cycle | itertools.count):
            steps = math.inf
        else:
            rest = iter(patterns)
            head = list(itertools.islice(rest, LONGEST_ITERATOR))
            steps = len(head) if len(head) < LONGEST_ITERATOR else math.inf
            patterns = itertools.chain(head, rest)
        clock = self._mcu.clock
        wires = [(1 << bit, gpio) for bit, gpio in enumerate(gpios)]
        timed_patterns = enumerate(patterns)
        pattern = None

        def schedule_next():
            nonlocal pattern
            step, pattern = next(timed_patterns, (None, None))
            if step is not None:
                alarm.schedule(max(0, (start_us + step * step_us) * 1000 - clock.nanos))

        def apply():
            self._pio.catch_up()
            for bit, gpio in wires:
                level = 1 if pattern & bit else 0
                if level != self._outside[gpio]:
                    self._outside[gpio] = level
                    self._settle(gpio)
            self._pio.inputs_changed()
            schedule_next()

        alarm = clock.create_alarm(apply)
        self._players.append(alarm)
        schedule_next()
        return start_us + steps * step_us

    def stop_playing(self):
        while self._players:
            self._players.pop().cancel()

    def forbid_driving(self, gpios):
        self.inputs = gpios
        for gpio in gpios:
            self._pad_changed(gpio, self._pads[gpio].value)

    def _pad_changed(self, gpio, state):
        if state in OUTPUTS and gpio in self.inputs:
            self.driven_inputs.append((self._mcu.clock.nanos / 1000, gpio))
        self._refresh(gpio)

    def _refresh(self, gpio):
        if self._resolve(gpio) != self._levels[gpio]:
            self._pio.catch_up()
            self._settle(gpio)
            self._pio.inputs_changed()

    def _resolve(self, gpio):
        state = self._pads[gpio].value
        level = OUTPUTS.get(state, self._outside[gpio])
        return PULLS.get(state, self._levels[gpio]) if level is None else level

    def _settle(self, gpio):
        level = self._resolve(gpio)
        if level != self._levels[gpio]:  # rp2040py latches an edge even if there is none
            self._levels[gpio] = level
            self._pads[gpio].set_input_value(level)
            for watcher in self._watchers[gpio]:
                watcher(level)

    def _write_control(self, offset, value):
        """A new function or input override changes what PIO and PWM see of an unchanged pad."""
        gpio = offset >> 3
        is_control = offset <= GPIO_CTRL_LAST and offset & 4
        if not (is_control and (self._pads[gpio].ctrl ^ value) & INPUT_ROUTING):
            self._write_io_bank(offset, value)
            return
        self._pio.catch_up()
        self._write_io_bank(offset, value)
        self._mcu.pwm.gpio_on_input(gpio)
        self._pio.recheck_waits()
