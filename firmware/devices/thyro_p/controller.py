"""One power controller: a Thyro-P, or a channel of the MC.

Its *drive* is its output power as a fraction, 0 to 1, of the power at full conduction.
"""

import math
from array import array
from binascii import crc32

from compat import TYPE_CHECKING, const
from devices.thyro_p import setpoints
from devices.thyro_p.load import Load
from devices.thyro_p.monitor import Monitor
from devices.thyro_p.registers import Registers
from devices.thyro_p.saved import SavedParameters
from devices.thyro_p.setpoints import FULL_SCALE, Scale
from world.parsers import Real

if TYPE_CHECKING:
    from collections.abc import Sequence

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

# Where the set values' bytes start: setpoint, error setpoint, their two floats, the function word.
_SET_VALUE_OFFSETS = (0, 2, 4, 8, 12)

_REMOTE_SHIFT = const(4)  # a channel's active setpoints: bits 0 to 3 in local, 4 to 7 in remote
_TIME_UNIT_MS = const(20)  # of the soft start and soft down times
_MAX_SAMPLES = const(20)  # one is taken in each second
_MAX_PHASES = const(3)
_VALUES_PER_PHASE = const(6)

# A sample has these values, and then the current of each phase.
_VOLTS = const(0)
_LOAD_C = const(1)
_SUPPLY_VOLTS = const(2)
_AMPS = const(3)


class Controller:
    def __init__(self, card: "ThyroP", number: int, prefix: str, registers: Registers) -> None:
        self.terminal10 = self.terminal11 = self.motor_pot = 0.0  # in %
        self.registers = registers
        parameters = registers.span("operating_mode", "user_parameter14")
        self.saved = SavedParameters(card.image, parameters, card.word_order)
        self.changed = True
        self._card, self._number = card, number
        self._load = Load(registers, card.world, prefix)
        self.monitor = Monitor(registers, self._load, card.world, prefix)
        set_values = registers.span("setpoint", "function")
        self._set_values, self._parameters = registers.view(set_values), registers.view(parameters)
        # The totals lack `_uncounted_ms` at `_power_mw`, so that a tick makes no large integer.
        self._energy_uws = self._operating_ms = self._uncounted_ms = self._power_mw = 0
        self.power_up()
        percent = Real(0, 125)
        card.world.attributes(
            self, prefix, terminal10=percent, terminal11=percent, motor_pot=Real(0, 100)
        )
        watchers, totals = card.image.watchers, registers.span("operating_hours", "energy")
        watchers.add(set_values[0], len(set_values), self._set_values_written, True)
        watchers.add(parameters[0], len(parameters), self._parameters_written, True)
        watchers.add(totals[0], len(totals), self._total_written)
        # What a test sets is saved at once.
        card.world.registers.watchers.add(parameters[0], len(parameters), self.saved.save_one)

    def power_up(self) -> None:
        self._as_float = 0  # bit 0, 1: the float of the setpoint, the error setpoint is in force
        self._last_set_values = bytearray(self._set_values)
        self._function = self._parameters_crc = 0
        self._was_local = self._locked = self._external_fault = False
        self._restart()

    def _restart(self) -> None:
        self._drive = self._target = self._ramp_ms = 0.0
        self._history: list[array[float]] = []
        self._steady_seconds = 0
        self.monitor.acknowledge()
        self.monitor.fault_in_ms = -1
        self.changed = True

    def kept(self) -> list[int]:
        """Return the energy in mWs, and the operating time in ms."""
        self._count()
        return [self._energy_uws // 1000, self._operating_ms]

    def restore(self, energy_mws: int, operating_ms: int) -> None:
        self._energy_uws, self._operating_ms = 1000 * energy_mws, operating_ms

    def is_settled(self) -> bool:
        """Return whether more time would change nothing but the totals."""
        return self._steady_seconds >= _MAX_SAMPLES

    def run(self, elapsed_ms: int) -> None:
        if self.changed:
            self._regulate()
        if self._ramp_ms and elapsed_ms:
            self._ramp(elapsed_ms)
        else:
            self._uncounted_ms += elapsed_ms
        if self.monitor.fault_in_ms > 0:
            self.monitor.fault_in_ms -= elapsed_ms
            self._steady_seconds = 0
            if not self.monitor.fault_in_ms:
                self._regulate()

    def second_passed(self) -> None:
        """Add a sample of the measured values to the history that is averaged."""
        if self._steady_seconds < _MAX_SAMPLES:
            self._steady_seconds += 1
            self._history = self._history[1 - _MAX_SAMPLES :] + [self._sample]
            if self._card.image["averaged_values"] > 1:
                self._show()

    def show_totals(self) -> None:
        self._count()
        self.registers.fill("operating_hours", (self._operating_ms / 3.6e6, self._energy_uws / 1e6))

    def _count(self) -> None:
        """Bring the totals up to date."""
        self._energy_uws += self._power_mw * self._uncounted_ms
        self._operating_ms += self._uncounted_ms
        self._uncounted_ms = 0

    def _regulate(self) -> None:
        """Calculate the target drive from the setpoints, the limits and the faults."""
        card, registers, load = self._card, self.registers, self._load
        self.changed = False
        self._parameters_crc = crc32(self._parameters)
        self._last_set_values[:] = self._set_values  # a new word order changes their bytes
        options, local, scale = card.image["card_configuration"], card.is_local(), Scale(registers)
        error = card.master_lost and not options & _KEEP_SETPOINT
        if self._as_float >> error & 1:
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
        if self.monitor.check(self._target > 0 and not self._locked) or self._locked:
            self._target = self._drive = load.limit_bits = 0
        ramp_ms = (self._target - self._drive) * self._full_ramp_ms()
        if abs(ramp_ms - self._ramp_ms) > 0.01:  # else it is the same ramp, rounded anew
            self._ramp_ms = ramp_ms
        self._set_drive(self._drive if self._ramp_ms else self._target)

    def _full_ramp_ms(self) -> int:
        """Return how long the drive would take for its whole range; negative on its way down."""
        if self._target > self._drive:
            return int(_TIME_UNIT_MS * self.registers["soft_start_time"])
        return int(-_TIME_UNIT_MS * self.registers["soft_down_time"])

    def _ramp(self, elapsed_ms: int) -> None:
        """Move the drive towards its target.

        It is calculated from the time that is left, so that no rounding adds up.
        """
        before_mw, ramp_ms = self._power_mw, min(elapsed_ms, self._ramp_ms)
        self._ramp_ms -= ramp_ms
        gap = self._ramp_ms and self._ramp_ms / self._full_ramp_ms()
        self._set_drive(max(0, self._target - gap))
        self._uncounted_ms = elapsed_ms
        self._energy_uws += round((before_mw - self._power_mw) * ramp_ms / 2)

    def _set_drive(self, drive: float) -> None:
        self._count()
        load = self._load
        self._drive, self._steady_seconds = drive, 0
        self._power_mw = round(1000 * drive * load.full_power())
        volts = load.supply_volts * math.sqrt(drive)
        self._sample = array("f", (volts, load.load_c, load.supply_volts, 0, 0, 0))
        for phase, siemens in enumerate(load.siemens):
            self._sample[_AMPS + phase] = volts * siemens
        self.registers.fill("firing_angle", load.firing(drive))
        self.monitor.show(self._locked, self._external_fault, drive > 0, load.limit_bits)
        self._show()

    def _show(self) -> None:
        """Write the phases' measured values, and the total power."""
        image, phases = self._card.image, len(self._load.siemens)
        recent = self._history[-image["averaged_values"] :] if image["averaged_values"] > 1 else ()
        points, total_watts = [], 0.0
        for phase in range(phases):
            values = _means([self._sample], phase)
            if recent:
                fast = image["fast_values"]
                for index, mean in enumerate(_means(recent, phase)):
                    if not fast >> index & 1:
                        values[index] = mean
            watts, volts, amps, siemens, load_c, supply_volts = values
            points += [watts, volts, amps, siemens, round(supply_volts), round(load_c)]
            total_watts += watts
        points += [0] * _VALUES_PER_PHASE * (_MAX_PHASES - phases)
        self.registers.fill("power_l1", points + [total_watts])

    def _set_values_written(self, first: int, end: int) -> None:
        """Put the setpoint that was written into force, as an integer or as a float.

        If one request has both, the one that changed counts, and the float if both did.
        """
        written = (1 << (end if end < 4 else 4)) - (1 << first)  # a bit for each of the setpoints
        alone = (written ^ written >> 2) & 3
        as_float = self._as_float & ~alone | written >> 2 & alone
        if self._last_set_values != self._set_values:  # a PLC writes the same in every cycle
            as_float = self._set_values_changed(as_float)
        if as_float != self._as_float:
            self._as_float, self.changed = as_float, True

    def _set_values_changed(self, as_float: int) -> int:
        """Act on new set values. Return `as_float`, with the changed setpoints in force."""
        for position in range(4):
            start, end = _SET_VALUE_OFFSETS[position], _SET_VALUE_OFFSETS[position + 1]
            if self._last_set_values[start:end] != self._set_values[start:end]:
                bit = 1 << (position & 1)
                as_float = as_float | bit if position > 1 else as_float & ~bit
        self._last_set_values[:] = self._set_values
        self.changed = True
        self._run_functions()
        return as_float

    def _parameters_written(self, first: int, end: int) -> None:
        self.changed = self.changed or crc32(self._parameters) != self._parameters_crc

    def _run_functions(self) -> None:
        """Run the commands whose bits have risen in the function word."""
        function = self.registers["function"]
        rising, self._function = function & ~self._function, function
        if self._was_local and self._card.image["card_configuration"] & _LOCAL_IGNORES_MASTER:
            return
        if rising & _SAVE:
            self.saved.save()
        if rising & _RESET:
            self.saved.recall()
            self._restart()
        if rising & _ACKNOWLEDGE:
            self.monitor.acknowledge()
        if rising & _RESET_ENERGY:
            self._count()
            self._energy_uws = 0
            self.show_totals()

    def _total_written(self, position: int) -> None:
        self._count()
        if position:  # 0 is the operating hours, and 1 the energy
            self._energy_uws = round(self.registers["energy"] * 1e6)
        else:
            self._operating_ms = round(self.registers["operating_hours"] * 3.6e6)


def _means(samples: "Sequence[array[float]]", phase: int) -> list[float]:
    """Return a phase's mean power, voltage, current, conductance, load temperature and supply.

    The conductance is the mean current over the mean voltage, so a pause does not lower it.
    """
    watts = volts = amps = load_c = supply = 0.0
    for sample in samples:
        watts += sample[_VOLTS] * sample[_AMPS + phase]
        volts += sample[_VOLTS]
        amps += sample[_AMPS + phase]
        load_c += sample[_LOAD_C]
        supply += sample[_SUPPLY_VOLTS]
    count, siemens = len(samples), volts and amps / volts
    return [watts / count, volts / count, amps / count, siemens, load_c / count, supply / count]
