"""The platform, its load cells, and the weights that the display shows.

A mass is a whole number of billionths of the display's unit, so that a rate in millionths a second
moves a whole number in each millisecond. A weight is the display's digits: 67.2 kg is 672.
"""

from compat import TYPE_CHECKING, const
from world.parsers import Choice, Whole

if TYPE_CHECKING:
    from world.parsers import Parser

UNIT = 1_000_000_000  # the mass of one kg, lb or g
WEIGHT_UNITS = ("kg", "lbs", "g")
MAX_CELLS = 16
MAX_LOAD = 1_000_000  # in the display's unit; with three decimals it still fits 32 bits
MAX_WEIGHT = 0x7FFF_FFFF

_CHECK_MASS = Whole(0, MAX_LOAD * UNIT)
_SAMPLE_MS = const(100)  # the noise takes a new value this often
# It repeats after this many: a prime whose square is a small integer on a board.
_SAMPLE_COUNT = const(32_749)


class Scale:
    # The attributes that are stored, each with its check. A PLC may zero before each weighing, so
    # the zero is saved like a total.
    SETTINGS: "dict[str, Parser]" = {
        "weight_unit": Choice(*WEIGHT_UNITS),
        "decimals": Whole(0, 3),
        "capacity": _CHECK_MASS,
        "cells": Whole(1, MAX_CELLS),
        "zero_range": _CHECK_MASS,
    }
    TOTALS: "dict[str, Parser]" = {"zero_load": Whole(-MAX_LOAD * UNIT, MAX_LOAD * UNIT)}

    def __init__(self) -> None:
        self.load = 0
        self.noise = 0
        self.seed = 0
        self.cell_fault = 0
        self._noise_ms = 0
        self.factory_reset()

    def factory_reset(self) -> None:
        self.weight_unit = "kg"
        self.decimals = 1
        self.capacity = 1000 * UNIT
        self.cells = 4
        self.zero_range = 20 * UNIT
        self.zero_load = self._tare = 0

    def power_up(self) -> None:
        self._tare = 0

    def tick(self, elapsed_ms: int) -> None:
        if self.noise:
            self._noise_ms = (self._noise_ms + elapsed_ms) % (_SAMPLE_COUNT * _SAMPLE_MS)

    def can_weigh(self) -> bool:
        return not 1 <= self.cell_fault <= self.cells

    def gross(self) -> int:
        return self.weight(self._noisy_load() - self.zero_load) if self.can_weigh() else 0

    def net(self) -> int:
        if not self.can_weigh():
            return 0
        return self.weight(self._noisy_load() - (self.zero_load + self._tare))

    def mass_to_limit(self, limit: int) -> int:
        """Return the mass that would bring the net weight to `limit`, without noise or rounding."""
        return limit * self._mass_per_digit() + (self.zero_load + self._tare) - self.load

    def zero(self) -> bool:
        if not self.can_weigh() or abs(self.load) > self.zero_range:
            return False
        self.zero_load, self._tare = self.load, 0
        return True

    def tare(self) -> bool:
        if not self.can_weigh():
            return False
        self._tare = self.load - self.zero_load
        return True

    def cell_status(self, cell: int) -> int:
        """Return 1 for a faulty load cell, else 0. Cells count from 1."""
        return 1 if cell == self.cell_fault and cell <= self.cells else 0

    def cell_gross(self, cell: int) -> int:
        """Return a cell's share of the load as a weight, not zeroed. The shares add up exactly."""
        if cell > self.cells or cell == self.cell_fault:
            return 0
        return (self.weight(self._noisy_load()) + self.cells - cell) // self.cells

    def weight(self, mass: int) -> int:
        """Round a mass to the display's digits."""
        per_digit = self._mass_per_digit()
        digits = min((abs(mass) + per_digit // 2) // per_digit, MAX_WEIGHT)
        return -digits if mass < 0 else digits

    def _mass_per_digit(self) -> int:
        per_unit: int = 10**self.decimals
        return UNIT // per_unit

    def _noisy_load(self) -> int:
        """Return the load with its noise, which is a hash of the time and so needs no history."""
        if not self.noise:
            return self.load
        sample = self._noise_ms // _SAMPLE_MS
        mixed = (sample + 12_345) % _SAMPLE_COUNT
        for _ in range(3):
            mixed = (mixed * mixed + sample + self.seed) % _SAMPLE_COUNT
        return self.load + self.noise * (mixed - _SAMPLE_COUNT // 2) // (_SAMPLE_COUNT // 2)
