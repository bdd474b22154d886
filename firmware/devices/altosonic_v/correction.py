"""Volume correction by API 2540, and the densitometers' formulas.

Temperatures are in °C, pressures in bar gauge, and densities in kg/m³.
"""

import math

from compat import const

_MAX_ITERATIONS = const(40)
_ATMOSPHERE_BAR = 1.01325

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
        """Return the correction for the temperature of the liquid, from 15 °C."""
        k0, k1, k2 = self._constants
        density = max(self.density_15, 1)
        expansion = ((k0 / density + k1) / density + k2) * (temperature - 15)
        return _clamped_exp(-expansion * (1 + 0.8 * expansion))

    def cpl(self, temperature: float, pressure: float) -> float:
        """Return the correction for the pressure of the liquid, from 0 bar."""
        density = max(self.density_15, 1)
        exponent = 0.00021592 * temperature + (870960 + 4209.2 * temperature) / density / density
        return 1 / max(1 - _clamped_exp(exponent - 1.62080) * 1e-4 * pressure, 0.1)

    def solve_density_15(self, density: float, temperature: float, pressure: float) -> bool:
        """Iterate `density_15` until it gives `density` at these conditions, to 0.001 %.

        It starts from its current value. Returns whether it converged.
        """
        for _ in range(_MAX_ITERATIONS):
            previous = self.density_15
            self.density_15 = density / (self.ctl(temperature) * self.cpl(temperature, pressure))
            if abs(self.density_15 - previous) <= 1e-5 * previous:
                return True
        return False


def solartron(
    constants: list[float], period_us: float, temperature: float, pressure: float
) -> float:
    k0, k1, k2, k18, k19, k20a, k20b, k21a, k21b = constants
    above_20_c, above_1_bar = temperature - 20, pressure + _ATMOSPHERE_BAR - 1
    density = (k0 + (k1 + k2 * period_us) * period_us) * (1 + k18 * above_20_c) + k19 * above_20_c
    k20, k21 = k20a + k20b * above_1_bar, k21a + k21b * above_1_bar
    return density * (1 + k20 * above_1_bar) + k21 * above_1_bar


def sarasota(
    constants: list[float], period_us: float, temperature: float, pressure: float
) -> float:
    k, t0, d0, nt, np, t_cal, p_cal = constants
    t0_corrected = t0 + nt * (temperature - t_cal) + np * (pressure + _ATMOSPHERE_BAR - p_cal)
    period_rise = (period_us - t0_corrected) / t0_corrected if t0_corrected else 0
    return d0 * period_rise * (2 + k * period_rise)


def _clamped_exp(exponent: float) -> float:
    """Return exp() of a clamped exponent, since a host can write constants that would overflow."""
    return math.exp(max(-5, min(exponent, 5)))
