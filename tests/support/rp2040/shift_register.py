"""A chain of 74HC165 shift registers, by the function table of its datasheet.

While SH/LD is low, the stages follow the parallel inputs. While it is high, each rising edge of
CLK moves them on by one, towards QH. CLK INH and the last chip's SER are tied low.
"""

from collections.abc import Sized
from math import inf


class ShiftRegister:
    """Input 0 is H of the chip whose QH is on `data`, and input 8 is H of the next one."""

    def __init__(self, chip, load, clock, data, inputs, pulled_up):
        self._chip, self._data = chip, data
        self._parallel = self._stages = (1 << inputs) - 1 if pulled_up else 0
        self._is_loading = True
        self._player = None
        chip.watch_pin(load, self._on_load)
        chip.watch_pin(clock, self._on_clock)
        self._show(self._stages)

    def play(self, inputs, step_us, patterns):
        """Drives `inputs[n]` with bit n of each pattern in turn, like `Chip.play`."""
        chip, start_us, steps = self._chip, self._chip.now_us, enumerate(patterns, 1)
        self._player = steps

        def apply():
            step, pattern = next(steps, (0, 0))
            if step and self._player is steps:
                chip.pin(self._data)  # which lets the state machines catch up first
                for bit, number in enumerate(inputs):
                    self._parallel &= ~(1 << number)
                    self._parallel |= (pattern >> bit & 1) << number
                if self._is_loading:
                    self._show(self._parallel)
                chip.at(start_us + step * step_us, apply)

        apply()
        return start_us + len(patterns) * step_us if isinstance(patterns, Sized) else inf

    def _on_load(self, level):
        self._is_loading = not level
        self._show(self._parallel)

    def _on_clock(self, level):
        if level and not self._is_loading:
            self._show(self._stages >> 1)

    def _show(self, stages):
        self._stages = stages
        self._chip.set_pin(self._data, stages & 1)
