"""Calculates standard volume flow and mass flow from the meter's flow and the secondary inputs.

The prover is the external meter, and the cell is the densitometer.
"""

from compat import const
from devices.altosonic_v.acoustics import scaled
from devices.altosonic_v.correction import FLUIDS, Fluid
from devices.altosonic_v.layout import Layout
from world import World
from world.parsers import MILLION, Decimal, Real

# Parameters. The first two are each followed by their values.
_CORRECTION_TYPE = const(2)
_API_2540 = const(1)
_MASS_BY_DENSITOMETER = const(2)
_DENSITY_TYPE = const(3)
_MANUAL = const(0)
_FROM_DENSITOMETER = const(1)
_FLUID_TYPE = const(4)
_FLUID_DENSITIES = const(5)  # one for each fluid
_FREE_FILL_CONSTANTS = const(11)
_STANDARD_TEMPERATURE = const(14)
_K_FACTOR = const(22)

# Indexes of the secondary inputs. `conditions` starts with the same ten, and then has the factors.
_CELL_TEMPERATURE = const(3)
_PRESSURE = const(4)
_CELL_PRESSURE = const(6)
_CELL_DENSITY = const(7)
_STANDARD_DENSITY = const(8)
_VISCOSITY = const(9)
_FACTORS = const(10)

# Indexes of the correction factors: Ctl and Cpl to process, standard, cell and prover conditions.
_CTL_PROCESS = const(0)
_CPL_PROCESS = const(1)
_CTL_STANDARD = const(2)
_CTL_PROVER = const(6)
_CPL_PROVER = const(7)
_FACTOR_COUNT = const(8)

# Floats, each the first of the run that `_show` writes. The integers have the first run too.
_PROCESS_FLOW = const(1)
_DENSITY_AT_STANDARD = const(32)
_EXTERNAL_VISCOSITY = const(44)
_DENSITY_AT_CELL = const(67)

# Long integers, and the doubles with the same numbers.
_LONG_PROCESS_FLOW = const(2)
_LONG_SOUND_VELOCITY = const(3)
_LONG_STANDARD_FLOW = const(5)
_LONG_MASS_FLOW = const(7)

_FRACTION_BITS = const(28)  # of a factor in fixed point

_REVERSE_FLAG = const(9)
_ALGORITHM_FLAGS = (10, 11, 12, 13, 14)  # the basic algorithm and its four corrections are in use
_STANDARD_VOLUME_FLAG = const(15)
_API_ALARM_FLAG = const(16)


class Flow:
    def __init__(self, layout: Layout, world: World) -> None:
        self.max_flow = 4000.0
        self.external_hz = 0.0
        self.rate = 0  # in millionths of a m³/h, so that the totals are exact
        self.api_alarm = False
        # What `calculate` leaves for the totals and the averages.
        self.rates = self.external_rates = [0, 0, 0]  # process, standard and mass
        self.conditions: list[float] = []  # inputs, factors, standard temperature, two densities
        self.flows: list[float] = []  # this meter's and the external meter's, in m³/h
        self.proving: list[float] = []  # the K factor; pulses a second; our L/s at that meter
        self._layout = layout
        world.attributes(self, max_flow=Real(1, 100_000), external_hz=Real(0, 100_000))
        world.value(
            "flow", self.flow, lambda rate: setattr(self, "rate", rate), Decimal(-200_000, 200_000)
        )

    def flow(self) -> float:
        return self.rate / MILLION

    def calculate(
        self, inputs: list[float], rate: int, sound_velocity: float, flags: set[int]
    ) -> None:
        """Calculate the flows from the measured `rate`, write their points, and add their flags."""
        parameters, flow = self._layout.parameters, rate / MILLION
        _, temperature, prover_t, cell_t, pressure, prover_p, cell_p, cell_density, _, _ = inputs
        factors = [1.0] * _FACTOR_COUNT
        density = prover_density = max(cell_density, 0)
        standard_density = to_standard = prover_to_standard = 0.0
        self.api_alarm = False
        if parameters[_CORRECTION_TYPE] == _API_2540:
            fluid, standard_density = self._fluid(inputs)
            standard = (parameters[_STANDARD_TEMPERATURE], 0.0)
            places = ((temperature, pressure), standard, (cell_t, cell_p), (prover_t, prover_p))
            factors = [factor for t, p in places for factor in (fluid.ctl(t), fluid.cpl(t, p))]
            to_standard = factors[_CTL_PROCESS] * factors[_CPL_PROCESS] / factors[_CTL_STANDARD]
            prover_to_standard = (
                factors[_CTL_PROVER] * factors[_CPL_PROVER] / factors[_CTL_STANDARD]
            )
            density = standard_density * to_standard
            prover_density = standard_density * prover_to_standard
            flags.add(_STANDARD_VOLUME_FLAG)
        to_mass = 0.001 if parameters[_CORRECTION_TYPE] in (_API_2540, _MASS_BY_DENSITOMETER) else 0

        k_factor = parameters[_K_FACTOR]
        external = self.external_hz / k_factor * 3.6  # from L/s to m³/h
        self.rates = _rates(rate, to_standard, density * to_mass)
        self.external_rates = _rates(
            round(external * MILLION), prover_to_standard, prover_density * to_mass
        )
        # What the external meter should measure, at its own conditions.
        expected = abs(flow) * (to_standard / prover_to_standard if prover_to_standard else 1)
        self.proving = [k_factor, self.external_hz, expected / 3.6]
        self.flows = [flow, external]
        self.conditions = inputs[:_STANDARD_DENSITY] + [standard_density, inputs[_VISCOSITY]]
        self.conditions += factors
        self.conditions += [parameters[_STANDARD_TEMPERATURE], density, prover_density]

        flags.update(_ALGORITHM_FLAGS)
        if self.api_alarm:
            flags.add(_API_ALARM_FLAG)
        if flow < 0:
            flags.add(_REVERSE_FLAG)
        self._show([flow, flow * to_standard, flow * density * to_mass], sound_velocity, density)

    def density_at(self, standard_density: float, temperature: float, pressure: float) -> float:
        """Return the fluid's density at these conditions. An entered standard density wins."""
        fluid = self._chosen_fluid(standard_density)
        fluid.solve_density_15(fluid.density_15, self._layout.parameters[_STANDARD_TEMPERATURE], 0)
        return fluid.density_15 * fluid.ctl(temperature) * fluid.cpl(temperature, pressure)

    def _chosen_fluid(self, density: float) -> Fluid:
        """Return the fluid with this density, or with the entered one if that is in use."""
        parameters = self._layout.parameters
        kind = int(parameters[_FLUID_TYPE])
        if parameters[_DENSITY_TYPE] == _MANUAL:
            density = parameters[_FLUID_DENSITIES + kind]
        if kind < len(FLUIDS):
            return Fluid(FLUIDS[kind], density)
        return Fluid(tuple([parameters[_FREE_FILL_CONSTANTS + n] for n in range(3)]), density)

    def _fluid(self, inputs: list[float]) -> tuple[Fluid, float]:
        """Return the fluid and its density at the standard temperature, and set `api_alarm`."""
        parameters, fluid = self._layout.parameters, self._chosen_fluid(inputs[_STANDARD_DENSITY])
        source, density = parameters[_DENSITY_TYPE], fluid.density_15
        low, high = self._layout.limits(_FLUID_DENSITIES + int(parameters[_FLUID_TYPE]))
        if source == _FROM_DENSITOMETER:
            fluid.density_15 = (low + high) / 2
            converged = fluid.solve_density_15(
                inputs[_CELL_DENSITY], inputs[_CELL_TEMPERATURE], inputs[_CELL_PRESSURE]
            )
            density = fluid.density_15 * fluid.ctl(parameters[_STANDARD_TEMPERATURE])
        else:
            converged = fluid.solve_density_15(density, parameters[_STANDARD_TEMPERATURE], 0)
        self.api_alarm = source != _MANUAL and not (converged and low <= fluid.density_15 <= high)
        return fluid, max(density, 0)

    def _show(self, flows: list[float], sound_velocity: float, density: float) -> None:
        layout, conditions = self._layout, self.conditions
        body_t, temperature, prover_t, cell_t = conditions[:_PRESSURE]
        pressure, prover_p, cell_p = conditions[_PRESSURE:_CELL_DENSITY]
        cell_density, standard_density, viscosity = conditions[_CELL_DENSITY:_FACTORS]
        process = [sound_velocity, temperature, pressure, density, body_t]
        layout.floats.fill(_PROCESS_FLOW, flows[:1] + process + flows[1:])
        layout.floats[_DENSITY_AT_STANDARD] = standard_density
        layout.floats.fill(_EXTERNAL_VISCOSITY, (viscosity, cell_t, cell_p, prover_t, prover_p))
        layout.floats.fill(
            _DENSITY_AT_CELL,
            [cell_density, self.max_flow] + conditions[_FACTORS : _FACTORS + _FACTOR_COUNT],
        )

        # In the integers, a flow of 125 % is 32768.
        scaled_flows = [scaled(flow, 32768 / 1.25 / self.max_flow) for flow in flows]
        scaled_process = [
            scaled(value, factor) for value, factor in zip(process, (10, 100, 100, 20, 100))
        ]
        layout.integers.fill(_PROCESS_FLOW, scaled_flows[:1] + scaled_process + scaled_flows[1:])
        for index, point in enumerate((_LONG_PROCESS_FLOW, _LONG_STANDARD_FLOW, _LONG_MASS_FLOW)):
            layout.longs[point], layout.doubles[point] = scaled_flows[index], flows[index]
        layout.longs[_LONG_SOUND_VELOCITY] = scaled_process[0]
        layout.doubles[_LONG_SOUND_VELOCITY] = sound_velocity


def _rates(rate: int, to_standard: float, to_mass: float) -> list[int]:
    """Return the process, standard and mass rates, as integers."""
    return [rate] + [
        rate * round(factor * (1 << _FRACTION_BITS)) >> _FRACTION_BITS
        for factor in (to_standard, to_mass)
    ]
