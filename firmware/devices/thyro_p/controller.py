"""One power controller: a Thyro-P, or a channel of the MC.

Its *drive* is its output power as a fraction, 0 to 1, of the power index full conduction.
"""

from array import array

from compat import TYPE_CHECKING, const
from devices.thyro_p import setpoints
from devices.thyro_p.load import Load
from devices.thyro_p.monitor import Monitor
from devices.thyro_p.registers import Registers
from devices.thyro_p.saved import SavedParameters
from devices.thyro_p.setpoints import FULL_SCALE, Scale
from world.parsers import Real

if TYPE_CHECKING:
    from devices.thyro_p import ThyroP

# The function word.
_CONTROL_LOCK = const(1)
_EXTERNAL_FAULT = const(2)
_ACKNOWLEDGE = const(1 << 8)
_RESET = const(1 << 9)
_SAVE = const(1 << 10)
_RESET_ENERGY = const(1 << 11)

# The card's configuration.
_KEEP_SETPOINT = const(1)
_POT_FOLLOWS_MASTER = const(2)
_LOCAL_IGNORES_MASTER = const(4)

_SETPOINTS = ("setpoint", "error_setpoint", "setpoint_float", "error_setpoint_float")
_ERROR_BIT = const(1)  # of an index into `_SETPOINTS`
_FIRST_FLOAT = const(2)

_REMOTE_SHIFT = const(4)  # a channel's active setpoints: bits 0 to 3 in local, 4 to 7 in remote
_TIME_UNIT_MS = const(20)  # of the soft start and soft down times
_MAX_SAMPLES = const(20)  # one is taken in each second
_MAX_PHASES = const(3)
_VALUES_PER_PHASE = const(6)


class Controller:
    def __init__(self, card: "ThyroP", number: int, prefix: str, registers: Registers) -> None:
        self.terminal10 = self.terminal11 = self.motor_pot = 0.0  # in %
        self.registers = registers
        parameters = registers.span("operating_mode", "user_parameter14")
        self.saved = SavedParameters(card.image, parameters, card.word_order)
        self.changed = True
        self._card, self._number = card, number
        self._load = Load(registers, card.world, prefix)
        self._monitor = Monitor(registers, self._load, card.world, prefix)
        self._energy_mws = self._operating_ms = 0
        self.power_up()
        percent = Real(0, 125)
        card.world.attributes(
            self, prefix, terminal10=percent, terminal11=percent, motor_pot=Real(0, 100)
        )
        registers.watch(_SETPOINTS[0], _SETPOINTS[-1], self._setpoint_written)
        registers.watch("function", "function", self._function_written)
        registers.watch("operating_mode", "user_parameter14", self._parameter_written)
        registers.watch("operating_hours", "energy", self._total_written)
        # What a test sets is saved at once.
        card.world.registers.watchers.add(parameters[0], len(parameters), self.saved.save_one)

    def power_up(self) -> None:
        self._as_float = [False, False]  # setpoint, error setpoint: whether its float is in force
        self._setpoints = [0, 0, 0, 0]  # the last values of `_SETPOINTS`
        self._function = 0
        self._was_local = self._locked = self._external_fault = False
        self._restart()

    def _restart(self) -> None:
        self._drive = self._target = self._full_power_w = 0.0
        self._history: list[array[float]] = []
        self._steady_seconds = 0
        self._monitor.acknowledge()
        self.changed = True

    def kept(self) -> list[int]:
        return [self._energy_mws, self._operating_ms]

    def restore(self, energy_mws: int, operating_ms: int) -> None:
        self._energy_mws, self._operating_ms = energy_mws, operating_ms

    def is_settled(self) -> bool:
        """Return whether more time would change nothing but the totals."""
        return self._drive == self._target and self._steady_seconds >= _MAX_SAMPLES

    def run(self, elapsed_ms: int) -> None:
        if self.changed:
            self._regulate()
        before, ramp_ms = self._drive, 0.0
        if before != self._target:
            ramp_ms = self._ramp(elapsed_ms)
        if before or self._drive:
            drive_ms = (before + self._drive) / 2 * ramp_ms + self._drive * (elapsed_ms - ramp_ms)
            self._energy_mws += round(self._full_power_w * drive_ms)
        self._operating_ms += elapsed_ms
        if self.changed or self._drive != before:
            self.changed = False
            self._steady_seconds = 0
            self._show()

    def second_passed(self) -> None:
        """Add a sample of the measured values to the history that is averaged."""
        if self._steady_seconds < _MAX_SAMPLES:
            self._steady_seconds += 1
            self._history = self._history[1 - _MAX_SAMPLES :] + [self._sample]
            if self._card.image["averaged_values"] > 1:
                self._show()

    def show_totals(self) -> None:
        self.registers.fill(
            "operating_hours", (self._operating_ms / 3.6e6, self._energy_mws / 1000)
        )

    def _regulate(self) -> None:
        """Calculate the target drive from the setpoints, the limits and the faults."""
        card, registers, load = self._card, self.registers, self._load
        options, local, scale = card.image["card_configuration"], card.is_local(), Scale(registers)
        error = card.master_lost and not options & _KEEP_SETPOINT
        if self._as_float[error]:
            master = scale.fraction(
                registers["error_setpoint_float" if error else "setpoint_float"]
            )
        else:
            master = min(registers["error_setpoint" if error else "setpoint"] / FULL_SCALE, 1)
        function = self._function
        active = card.image[card.image.index("setpoints_of_channel1") + self._number]
        active = registers["active_setpoints"] & (active if local else active >> _REMOTE_SHIFT)
        if local and options & _LOCAL_IGNORES_MASTER:
            if function & _CONTROL_LOCK and not self._was_local:
                self.motor_pot = 0
            function, active = 0, active & ~setpoints.MASTER
        elif not local and options & _POT_FOLLOWS_MASTER:
            self.motor_pot = 100 * master
        self._was_local, self._locked = local, bool(function & _CONTROL_LOCK)
        self._external_fault = bool(function & _EXTERNAL_FAULT)

        pot = self.motor_pot / 100
        terminal10, terminal11 = self.terminal10 / 100, self.terminal11 / 100
        total = setpoints.combine(registers, active, terminal10, terminal11, master, pot)
        integers = [
            round(FULL_SCALE * fraction) for fraction in (total, pot, terminal10, terminal11)
        ]
        registers.fill("setpoint_sum_float", [scale.value(total), scale.value(pot)] + integers)
        registers["digital_inputs"] = card.open_inputs()

        self._target = load.regulate(total, scale)
        self._drive = min(self._drive, load.max_drive)
        self._full_power_w = load.full_power()
        wants_power = self._target > 0 and not self._locked
        if self._monitor.check(wants_power) or self._locked:
            self._target = self._drive = load.limit_bits = 0

    def _ramp(self, elapsed_ms: int) -> float:
        """Ramp the drive towards its target, and return for how many ms it was ramping."""
        gap = self._target - self._drive
        full_ramp_ms: int = (
            _TIME_UNIT_MS * self.registers["soft_start_time" if gap > 0 else "soft_down_time"]
        )
        if abs(gap) * full_ramp_ms <= elapsed_ms:
            self._drive = self._target
            return abs(gap) * full_ramp_ms
        self._drive += (elapsed_ms if gap > 0 else -elapsed_ms) / full_ramp_ms
        return elapsed_ms

    def _show(self) -> None:
        registers, image = self.registers, self._card.image
        values = self._load.measure(max(0, self._drive))
        self._sample = array("f", values)
        if image["averaged_values"] > 1 and self._history:
            recent = self._history[-image["averaged_values"] :]
            for index in range(len(values)):
                if not image["fast_values"] >> index & 1:
                    values[index] = sum(sample[index] for sample in recent) / len(recent)
        watts, volts, amps, siemens, load_c, supply_volts = values
        phase = [watts, volts, amps, siemens, round(supply_volts), round(load_c)]
        phases = registers["phases"]
        registers.fill(
            "power_l1",
            phase * phases + [0] * _VALUES_PER_PHASE * (_MAX_PHASES - phases) + [phases * watts],
        )
        registers.fill("firing_angle", self._load.firing(self._drive))
        self._monitor.show(
            self._locked, self._external_fault, self._drive > 0, self._load.limit_bits
        )

    def _setpoint_written(self, position: int) -> None:
        """Note a change of a setpoint. A PLC rewrites it in every cycle, which is no change."""
        value, as_float = self.registers[_SETPOINTS[position]], position >= _FIRST_FLOAT
        if value != self._setpoints[position] or as_float != self._as_float[position & _ERROR_BIT]:
            self._setpoints[position], self._as_float[position & _ERROR_BIT] = value, as_float
            self.changed = True

    def _parameter_written(self, _: int) -> None:
        self.changed = True

    def _function_written(self, _: int) -> None:
        function = self.registers["function"]
        self.changed = self.changed or function != self._function
        rising, self._function = function & ~self._function, function
        if self._was_local and self._card.image["card_configuration"] & _LOCAL_IGNORES_MASTER:
            return
        if rising & _SAVE:
            self.saved.save()
        if rising & _RESET:
            self.saved.recall()
            self._restart()
        if rising & _ACKNOWLEDGE:
            self._monitor.acknowledge()
        if rising & _RESET_ENERGY:
            self._energy_mws = 0
            self.show_totals()

    def _total_written(self, position: int) -> None:
        if position:  # 0 is the operating hours, and 1 the energy
            self._energy_mws = round(self.registers["energy"] * 1000)
        else:
            self._operating_ms = round(self.registers["operating_hours"] * 3.6e6)
