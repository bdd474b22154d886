"""KROHNE's UFP-V flow processor. docs/devices/altosonic-v.md says what is known and assumed.

Nothing is random, so between two changes every 35 ms cycle is like the last. The measurement is
therefore worked out once for each change, and any number of cycles runs in one step.
"""

import math

from compat import TYPE_CHECKING, const
from devices import Device
from devices.altosonic_v import batch, secondary
from devices.altosonic_v.acoustics import Acoustics
from devices.altosonic_v.averages import Averages
from devices.altosonic_v.clock import SystemClock
from devices.altosonic_v.flow import Flow
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from devices.altosonic_v.status import Status
from devices.altosonic_v.totals import Totals
from devices.altosonic_v.windows import Windows
from devices.parsers import Choice, Whole, flag, text
from modbus import dialect
from modbus.fields import FieldTable

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from modbus.master import Poller
    from ports.interface import Port

# Commands.
_RESET_ERRORS = const(66)
_RESET_TOTALS = const(67)
_RESTART_PROVING = const(72)
_RESET_BATCH_1 = const(73)
_RESET_BATCH_2 = const(74)
_FREEZE = const(75)
_TIME_ENABLE = const(230)
_RESERVED = ((76, 200), (215, 220), (224, 229), (256, 320))

_TIME_ADJUSTMENT = const(77)  # a parameter
_TICKET_COUNT = const(8)  # a long integer
_BACKUP_FAILED = const(11)  # a system message
_FREEZE_SECONDS = const(30)

_SETUP_WARNING_FLAG = const(5)
_SETUP_ERROR_FLAG = const(6)
_BATCH_VALID_FLAG = const(92)


class AltosonicV(Device):
    dialect = dialect.Dialect(
        functions=(1, 2, 3, 4, 5, 6, 8, 15, 16),
        one_map=True,
        any_tcp_unit=False,  # a gateway passes the unit id on
        frame_gap_characters=3.75,
        codes={  # it has no exception 03
            dialect.MALFORMED: dialect.SILENCE,
            dialect.NO_QUANTITY: dialect.ILLEGAL_ADDRESS,
            dialect.TOO_MANY: dialect.ILLEGAL_ADDRESS,
            dialect.WRONG_BYTE_COUNT: dialect.ILLEGAL_ADDRESS,
            dialect.BAD_COIL_VALUE: dialect.ILLEGAL_ADDRESS,
            dialect.OUT_OF_RANGE: dialect.ILLEGAL_ADDRESS,
        },
    )

    def __init__(self, image: "Image", port: "Port") -> None:
        self._layout = layout = Layout(image)
        super().__init__(image, port)
        world = self.world
        self.time_correction = 1
        self.setup_warning = self.setup_error = 0
        self.role, self.poll_blocks, self.poll_timeout = "slave", "", 10
        self._spare_ms = self._frozen_cycles = 0
        self._changed = self._averages_stale = True

        self._status = Status(layout, world)
        self._windows = Windows(layout, world)
        self._inputs = secondary.SecondaryInputs(layout, self._windows, world)
        self._acoustics = Acoustics(layout, world)
        self._flow = Flow(layout, world)
        self._totals = Totals(layout, self._status)
        self._clock = SystemClock(layout.integers, world, port.unix_time())
        self._batch_1, self._batch_2 = Averages(layout.floats, 77), Averages(layout.floats, 128)
        self._batch = batch.Batch(
            layout, world, self._totals, self._batch_1, self._clock, self._freeze
        )

        layout.declare(world, self.slave.replan)
        layout.parameters.admit = self._admit
        for field, watcher in (
            (layout.status, lambda _: setattr(self, "_changed", True)),
            (layout.commands, lambda index: self._command(index + 1)),
            (layout.longs, lambda index: self._totals.preset(index + 1)),
            (layout.parameters, lambda index: self._parameter(index + 1)),
        ):
            image.watch(field.first, watcher, field.points)
        number = Whole(0, 32767)
        world.attributes(
            self,
            time_correction=flag,
            setup_warning=number,
            setup_error=number,
            role=Choice("slave", "master"),
            poll_blocks=_poll_blocks,
            poll_timeout=Whole(1, 30_000),
        )

    def table(self, name: str, most: int) -> FieldTable:
        return FieldTable(self._layout, name == "coil", most)

    def noticed(self, reason: int) -> None:
        self._changed = self._status.noticed(reason) or self._changed

    def poller(self) -> "Poller | None":
        if self.role == "slave" or not self.poll_blocks:
            return None
        from devices.altosonic_v.polling import make_poller

        return make_poller(self._layout, self.poll_blocks, self.poll_timeout, self._report)

    def power_up(self) -> None:
        super().power_up()
        self._status.reset()
        for part in (self._windows, self._inputs, self._acoustics, self._totals, self._batch):
            part.power_up()
        self._batch_2.restart()
        self._frozen_cycles = 0
        self._changed = True
        self.tick(0)

    def factory_reset(self) -> None:
        super().factory_reset()
        self._windows.save_all()

    def kept(self) -> "dict[str, Any]":
        return {
            "parameters": self._windows.kept(),
            "totals": self._totals.kept(),
            "tickets": self._layout.longs[_TICKET_COUNT],
            "time": self._clock.time,
        }

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        self._windows.restore(kept["parameters"])
        self._totals.restore(kept["totals"])
        self._layout.longs[_TICKET_COUNT] = kept["tickets"]
        self._clock.set(kept["time"] + off_seconds)

    def settings_mark(self) -> object:
        return self._windows.mark(), self._layout.longs[_TICKET_COUNT], self._clock.times_set

    def storage_failed(self) -> None:
        self._report(_BACKUP_FAILED)

    def tick(self, elapsed_ms: int) -> None:
        self._spare_ms += elapsed_ms
        cycles, self._spare_ms = self._spare_ms // CYCLE_MS, self._spare_ms % CYCLE_MS
        new_second = self._clock.tick(elapsed_ms)
        changed = self._changed or self.world.changed
        if changed:
            self._measure()
        self._averages_stale = self._averages_stale or changed or cycles > 0
        ran = cycles
        while cycles:
            cycles -= self._run(cycles)
        if changed or new_second:
            self._clock.show()
        if changed or ran:
            self._totals.show_time()
        # The averages take a board long to show, so it does that once a second. A tick with no
        # time in it comes from a test, which gets them fresh.
        if not self._frozen_cycles and (changed or ran or not elapsed_ms):
            self._totals.show()
        if not self._frozen_cycles and (new_second or not elapsed_ms):
            self._show_averages()

    def _run(self, cycles: int) -> int:
        """Run as many of the cycles as are alike, and return how many that was."""
        if cycles > 1:
            for part in (self._inputs, self._acoustics, self._totals, self._batch):
                cycles = part.cycles_left(cycles)
        self._status.run(cycles)
        self._totals.run(cycles)
        if not self._batch.is_over():
            self._batch_1.run(cycles)
            self._batch.flawed = self._batch.flawed or self._acoustics.paths_down > 2
        self._batch_2.run(cycles)
        self._batch.run(cycles)
        self._windows.run(cycles)
        if self._frozen_cycles:
            self._frozen_cycles = max(0, self._frozen_cycles - cycles)
            self._layout.commands[_FREEZE] = self._frozen_cycles > 0
        if self._inputs.run(cycles) | self._acoustics.run(cycles):
            self._measure()
        return cycles

    def _measure(self) -> None:
        self._changed = self.world.changed = False
        inputs, acoustics, flow = self._inputs, self._acoustics, self._flow
        flags: set[int] = set()
        inputs.read(flags)
        load = flow.flow() / flow.max_flow
        acoustics.measure(load, flow.max_flow, inputs.values[9], inputs.values[0], flags)
        flow.calculate(inputs.values, acoustics.sound_velocity, flags)
        self._totals.set_rates(flow.rates, flow.external_rates)

        alarms = [0 < acoustics.paths_down < 5, acoustics.paths_down == 5, flow.api_alarm]
        alarms += [self._status.has_alarm(), acoustics.profile_out_of_range]
        alarms += inputs.alarms + inputs.overridden
        for averages in (self._batch_1, self._batch_2):
            averages.change(flow.conditions, flow.flows, flow.proving, alarms)

        for number, cause in (
            (_SETUP_WARNING_FLAG, self.setup_warning),
            (_SETUP_ERROR_FLAG, self.setup_error),
            (_BATCH_VALID_FLAG, self._batch.valid),
        ):
            if cause:
                flags.add(number)
        self._layout.integers[25] = self._layout.longs[17] = self.setup_error or self.setup_warning
        self._batch.show()
        self._status.show(flags)

    def _show_averages(self) -> None:
        if self._averages_stale:
            self._averages_stale = False
            self._batch_1.show()
            self._batch_2.show()

    def _freeze(self) -> None:
        """What the host reads for the next 30 s is from this instant."""
        self._totals.show()
        self._show_averages()
        self._frozen_cycles = cycles_in(_FREEZE_SECONDS)
        self._layout.commands[_FREEZE] = 1

    def _report(self, number: int) -> None:
        self._changed = self._status.report(number) or self._changed

    # What a host writes

    def _command(self, point: int) -> None:
        commands = self._layout.commands
        self._changed = True
        on = commands[point]
        if any(first <= point <= last for first, last in _RESERVED):
            commands[point] = 0
        elif point == _FREEZE:
            if on and not self._frozen_cycles:
                self._freeze()
            elif not on:
                self._frozen_cycles = 0
        elif point in (
            _RESET_ERRORS,
            _RESET_TOTALS,
            _RESTART_PROVING,
            _RESET_BATCH_1,
            _RESET_BATCH_2,
        ):
            commands[point] = 0
            if on:
                self._reset(point)
        else:
            self._windows.command(point, on and (point != _TIME_ENABLE or self.time_correction))

    def _reset(self, command: int) -> None:
        if command in (_RESET_ERRORS, _RESET_TOTALS):
            self._status.reset()
        if command == _RESET_TOTALS:
            self._totals.reset()
        if command in (_RESET_TOTALS, _RESET_BATCH_1):
            self._batch_1.restart()
        elif command == _RESET_BATCH_2:
            self._batch_2.restart()
        elif command == _RESTART_PROVING:
            self._totals.reset_external()
            self._batch_1.restart_proving()
            self._batch_2.restart_proving()

    def _admit(self, point: int, value: float) -> bool:
        """Any other write is answered as usual, and not taken."""
        limits = self.image.limits(self._layout.parameters.first + point - 1)
        if not math.isfinite(value) or (limits and not limits[0] <= value <= limits[1]):
            return False
        window = self._windows.of(point)
        if window:
            return self._windows.admit(window, point, value, self._flow.is_flowing())
        return (
            point in (batch.COMMAND, batch.REFERENCE) or 0 <= point - secondary.MODBUS_VALUES < 10
        )

    def _parameter(self, point: int) -> None:
        parameters = self._layout.parameters
        self._changed = True
        if point == batch.COMMAND:
            self._batch.command(parameters[point])
        elif point == _TIME_ADJUSTMENT:
            self._clock.set(self._clock.time + round(parameters[point]))
            parameters[point] = 0
            self._windows.open(self._windows.clock, 0)
        else:
            self._inputs.written(point - secondary.MODBUS_VALUES)
            if self.world.changed:
                self._windows.keyed_in(point)


def _poll_blocks(value: object) -> str:
    if text(value):
        from devices.altosonic_v.polling import parse_blocks

        parse_blocks(text(value))
    return text(value)
