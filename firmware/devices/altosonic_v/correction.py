"""Volume correction by API 2540, and the densitometers. °C, bar gauge, kg/m³ and µs."""

import math

from compat import const

_ROUNDS = const(40)
_ATMOSPHERE = 1.01325

# K0, K1 and K2 of crude, gasoline, the transition zone, jet fuel and fuel oil.
FLUIDS = (
    (613.9723, 0.0, 0.0),
    (346.4228, 0.4388, 0.0),
    (2680.3206, 0.0, -0.00336312),
    (594.5418, 0.0, 0.0),
    (186.9696, 0.4862, 0.0),
)


class Fluid:
    def __init__(self, constants: tuple[float, ...], density_15: float) -> None:
        self._constants = constants
        self.density_15 = density_15

    def ctl(self, temperature: float) -> float:
        k0, k1, k2 = self._constants
        density = max(self.density_15, 1)
        expansion = ((k0 / density + k1) / density + k2) * (temperature - 15)
        return _exp(-expansion * (1 + 0.8 * expansion))

    def cpl(self, temperature: float, pressure: float) -> float:
        density = max(self.density_15, 1)
        exponent = 0.00021592 * temperature + (870960 + 4209.2 * temperature) / density / density
        return 1 / max(1 - _exp(exponent - 1.62080) * 1e-4 * pressure, 0.1)

    def fit(self, density: float, temperature: float, pressure: float) -> bool:
        """Find the density at 15 °C that gives this one, from where it is now. False if none."""
        for _ in range(_ROUNDS):
            before = self.density_15
            self.density_15 = density / (self.ctl(temperature) * self.cpl(temperature, pressure))
            if abs(self.density_15 - before) <= 1e-5 * before:
                return True
        return False


def solartron(constants: list[float], period: float, temperature: float, pressure: float) -> float:
    k0, k1, k2, k18, k19, k20a, k20b, k21a, k21b = constants
    warmer, above_1_bar = temperature - 20, pressure + _ATMOSPHERE - 1
    density = (k0 + (k1 + k2 * period) * period) * (1 + k18 * warmer) + k19 * warmer
    k20, k21 = k20a + k20b * above_1_bar, k21a + k21b * above_1_bar
    return density * (1 + k20 * above_1_bar) + k21 * above_1_bar


def sarasota(constants: list[float], period: float, temperature: float, pressure: float) -> float:
    k, t0, d0, nt, np, t_cal, p_cal = constants
    empty = t0 + nt * (temperature - t_cal) + np * (pressure + _ATMOSPHERE - p_cal)
    longer = (period - empty) / empty if empty else 0
    return d0 * longer * (2 + k * longer)


def _exp(exponent: float) -> float:
    """Bounded, since a host can write constants that mean nothing."""
    return math.exp(max(-5, min(exponent, 5)))
