"""From the meter's flow and the secondary inputs to standard volume and mass."""

from compat import const
from devices.altosonic_v.acoustics import scaled
from devices.altosonic_v.correction import FLUIDS, Fluid
from devices.altosonic_v.layout import Layout
from devices.parsers import MILLION, Decimal, Real
from devices.world import World

# Parameters, and what the first two can be.
_CORRECTION_TYPE = const(2)
_API_2540 = const(1)
_MASS_BY_DENSITOMETER = const(2)
_DENSITY_TYPE = const(3)
_ENTERED = const(0)
_FROM_DENSITOMETER = const(1)
_FROM_INPUT = const(2)
_FLUID_TYPE = const(4)
_DENSITIES = const(5)  # one for each fluid
_FREE_FILL_CONSTANTS = const(11)
_STANDARD_TEMPERATURE = const(14)
_K_FACTOR = const(22)

_REVERSE_FLAG = const(9)
_ALGORITHM_FLAGS = (10, 11, 12, 13, 14)
_STANDARD_VOLUME_FLAG = const(15)
_API_ALARM_FLAG = const(16)


class Flow:
    def __init__(self, layout: Layout, world: World) -> None:
        self.max_flow = 4000.0
        self.external_hz = 0.0
        self.rate = 0  # in millionths of a m³/h, so that the totals are exact
        self.api_alarm = False
        # What `calculate` leaves for the totals and the averages.
        self.rates = self.external_rates = [0, 0, 0]
        self.conditions: list[float] = []
        self.flows: list[float] = []
        self.proving: list[float] = []
        self._layout = layout
        world.attributes(self, max_flow=Real(1, 100_000), external_hz=Real(0, 100_000))
        world.value(
            "flow", self.flow, lambda rate: setattr(self, "rate", rate), Decimal(-200_000, 200_000)
        )

    def flow(self) -> float:
        return self.rate / MILLION

    def calculate(self, inputs: list[float], sound_velocity: float, flags: set[int]) -> None:
        parameters, flow = self._layout.parameters, self.flow()
        _, temperature, prover_t, cell_t, pressure, prover_p, cell_p, cell_density, _, _ = inputs
        factors = [1.0] * 8  # Ctl and Cpl: to process, standard, densitometer and external meter
        density = prover_density = max(cell_density, 0)
        standard_density = to_standard = prover_to_standard = 0.0
        self.api_alarm = False
        if parameters[_CORRECTION_TYPE] == _API_2540:
            fluid, standard_density = self._fluid(inputs)
            standard = (parameters[_STANDARD_TEMPERATURE], 0.0)
            places = ((temperature, pressure), standard, (cell_t, cell_p), (prover_t, prover_p))
            factors = [factor for t, p in places for factor in (fluid.ctl(t), fluid.cpl(t, p))]
            to_standard = factors[0] * factors[1] / factors[2]
            prover_to_standard = factors[6] * factors[7] / factors[2]
            density = standard_density * to_standard
            prover_density = standard_density * prover_to_standard
            flags.add(_STANDARD_VOLUME_FLAG)
        to_mass = 0.001 if parameters[_CORRECTION_TYPE] in (_API_2540, _MASS_BY_DENSITOMETER) else 0

        k_factor = parameters[_K_FACTOR]
        external = self.external_hz / k_factor * 3.6
        self.rates = _rates(self.rate, to_standard, density * to_mass)
        self.external_rates = _rates(
            round(external * MILLION), prover_to_standard, prover_density * to_mass
        )
        # The K factor with which the external meter would agree with us, at its own conditions.
        due = abs(flow) * (to_standard / prover_to_standard if prover_to_standard else 1)
        found = k_factor * external / due if due and external else k_factor
        self.proving = [k_factor, found, 100 * (found - k_factor) / k_factor]
        self.flows = [flow, external]
        self.conditions = inputs[:8] + [standard_density, inputs[9]] + factors
        self.conditions += [parameters[_STANDARD_TEMPERATURE], density, prover_density]

        flags.update(_ALGORITHM_FLAGS)
        if self.api_alarm:
            flags.add(_API_ALARM_FLAG)
        if flow < 0:
            flags.add(_REVERSE_FLAG)
        self._show([flow, flow * to_standard, flow * density * to_mass], sound_velocity, density)

    def _fluid(self, inputs: list[float]) -> tuple[Fluid, float]:
        """And its density at the standard temperature."""
        parameters = self._layout.parameters
        kind, source = int(parameters[_FLUID_TYPE]), parameters[_DENSITY_TYPE]
        own = [parameters[_FREE_FILL_CONSTANTS + at] for at in range(3)]
        density = inputs[8] if source == _FROM_INPUT else parameters[_DENSITIES + kind]
        fluid = Fluid(FLUIDS[kind] if kind < len(FLUIDS) else tuple(own), density)
        low, high = self._layout.limits(_DENSITIES + kind)
        if source == _FROM_DENSITOMETER:
            fluid.density_15 = (low + high) / 2
            found = fluid.fit(inputs[7], inputs[3], inputs[6])
            density = fluid.density_15 * fluid.ctl(parameters[_STANDARD_TEMPERATURE])
        else:
            found = fluid.fit(density, parameters[_STANDARD_TEMPERATURE], 0)
        self.api_alarm = source != _ENTERED and not (found and low <= fluid.density_15 <= high)
        return fluid, max(density, 0)

    def _show(self, flows: list[float], sound_velocity: float, density: float) -> None:
        layout, conditions = self._layout, self.conditions
        body_t, temperature, prover_t, cell_t, pressure, prover_p, cell_p = conditions[:7]
        cell_density, standard_density, viscosity = conditions[7:10]
        process = [sound_velocity, temperature, pressure, density, body_t]
        layout.floats.fill(1, flows[:1] + process + flows[1:])
        layout.floats[32] = standard_density
        layout.floats.fill(44, (viscosity, cell_t, cell_p, prover_t, prover_p))
        layout.floats.fill(67, [cell_density, self.max_flow] + conditions[10:18])

        percent = [scaled(flow, 32768 / 1.25 / self.max_flow) for flow in flows]
        whole = [scaled(value, factor) for value, factor in zip(process, (10, 100, 100, 20, 100))]
        layout.integers.fill(1, percent[:1] + whole + percent[1:])
        for at, point in enumerate((2, 5, 7)):
            layout.longs[point], layout.doubles[point] = percent[at], flows[at]
        layout.longs[3], layout.doubles[3] = whole[0], sound_velocity


def _rates(rate: int, to_standard: float, to_mass: float) -> list[int]:
    return [rate] + [rate * round(factor * (1 << 28)) >> 28 for factor in (to_standard, to_mass)]
