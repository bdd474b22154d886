"""The flow processor's 35 ms cycle, and what it keeps through a power cut.

Nothing is random, so between two changes every cycle is like the last. The measurement is
therefore worked out once for each change, and any number of cycles runs in one step.
"""

from binascii import crc32

from compat import TYPE_CHECKING, const
from devices import Device
from devices.altosonic_v.acoustics import Acoustics
from devices.altosonic_v.averages import Averages
from devices.altosonic_v.batch import Batch
from devices.altosonic_v.clock import SystemClock
from devices.altosonic_v.flow import Flow
from devices.altosonic_v.layout import CYCLE_MS, Layout, cycles_in
from devices.altosonic_v.secondary import SecondaryInputs
from devices.altosonic_v.status import Status
from devices.altosonic_v.totals import Totals
from devices.altosonic_v.windows import Windows
from world.parsers import Whole

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

FREEZE = 75  # a command
_FREEZE_SECONDS = const(30)
_TICKET_COUNT = const(8)  # a long integer
_BACKUP_FAILED = const(11)  # a system message
_BATCH_VALID_FLAG = const(92)
_BODY_TEMPERATURE = const(0)  # secondary inputs
_VISCOSITY = const(9)
_BATCH_1_AVERAGES = const(77)  # the first float of each
_BATCH_2_AVERAGES = const(128)
_PATH_COUNT = const(5)
_MAX_PATHS_DOWN_FOR_WARNING = const(2)  # more are a flow error


class Processor(Device):
    def __init__(self, image: "Image", port: "Port") -> None:
        self._layout = layout = Layout(image)
        super().__init__(image, port)
        world = self.world
        self._remainder_ms = self._frozen_cycles = 0
        self._changed = self._averages_stale = True
        world.on_change(self._mark_changed)
        self._second_due = False

        self._status = Status(layout, world)
        self._windows = Windows(layout, world)
        self._flow = Flow(layout, world)
        self._inputs = SecondaryInputs(layout, self._windows, self._flow, world)
        self._acoustics = Acoustics(layout, world)
        self._totals = Totals(layout, self._status)
        self._clock = SystemClock(layout.integers, world, port.unix_time())
        self._batch_1 = Averages(layout.floats, _BATCH_1_AVERAGES)
        self._batch_2 = Averages(layout.floats, _BATCH_2_AVERAGES)
        self._batch = Batch(layout, world, self._totals, self._batch_1, self._clock, self._freeze)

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
            "parameters": bytes(self._windows.stored),
            "totals": self._totals.kept(),
            "tickets": self._layout.longs[_TICKET_COUNT],
            "time": self._clock.time,
        }

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore all of the stored state or none: every check comes before the first change."""
        parameters = self._windows.parse_stored(kept["parameters"])
        tickets, time = Whole(0, 0x7FFF_FFFF)(kept["tickets"]), kept["time"] + off_seconds
        self._totals.restore(kept["totals"])
        self._windows.stored = parameters
        self._layout.longs[_TICKET_COUNT] = tickets
        self._clock.set(time)

    def settings_mark(self) -> object:
        return crc32(self._windows.stored), self._layout.longs[_TICKET_COUNT], self._clock.set_count

    def storage_failed(self) -> None:
        self._report(_BACKUP_FAILED)

    def tick(self, elapsed_ms: int) -> None:
        self._remainder_ms += elapsed_ms
        cycles, self._remainder_ms = self._remainder_ms // CYCLE_MS, self._remainder_ms % CYCLE_MS
        self._second_due |= self._clock.tick(elapsed_ms)
        # What is shown once a second waits for a tick with no cycle, so no reply waits for both.
        new_second = self._second_due and (not cycles or elapsed_ms >= CYCLE_MS // 2)
        self._second_due ^= new_second
        changed = self._changed
        if changed:
            self._changed = False
            self._measure()
        total_cycles = cycles
        while cycles:
            cycles -= self._run(cycles)
        if changed or new_second:
            self._clock.show()
        if changed or total_cycles:
            self._totals.show_process_time()
        if self._frozen_cycles:
            return
        if changed or total_cycles or not elapsed_ms:
            self._totals.show()
        # A board is slow to write the averages, so it does that once a second. A tick of 0 ms
        # comes from a test, which gets them up to date.
        if new_second or not elapsed_ms:
            self._show_averages()

    def _mark_changed(self) -> None:
        """Have the next tick compute the measurement anew."""
        self._changed = True

    def _run(self, cycles: int) -> int:
        """Run cycles in one step, up to the next event of any part. Return how many were run."""
        if cycles > 1:
            # The totals come last, since they look for the last rollover within the step.
            for part in (self._status, self._inputs, self._acoustics, self._batch, self._totals):
                cycles = part.cycles_to_event(cycles)
        self._status.run(cycles)
        self._totals.run(cycles)
        self._batch.run(cycles, self._acoustics.paths_down > _MAX_PATHS_DOWN_FOR_WARNING)
        self._batch_2.run(cycles)
        self._averages_stale = True
        self._windows.run(cycles)
        if self._frozen_cycles:
            self._frozen_cycles = max(0, self._frozen_cycles - cycles)
            self._layout.commands[FREEZE] = self._frozen_cycles > 0
        if self._inputs.run(cycles) | self._acoustics.run(cycles):
            self._measure()
        return cycles

    def _measure(self) -> None:
        """Recalculate the readings, rates and status flags after a change."""
        inputs, acoustics, flow = self._inputs, self._acoustics, self._flow
        flags = {_BATCH_VALID_FLAG} if self._batch.valid else set()
        values = inputs.read(flags)
        acoustics.measure(
            flow.flow(), flow.max_flow, values[_VISCOSITY], values[_BODY_TEMPERATURE], flags
        )
        if acoustics.has_failed():
            flow.calculate(values, 0, 0.0, flags)
        else:
            flow.calculate(values, flow.rate, acoustics.sound_velocity, flags)
        self._totals.set_rates(flow.rates, flow.external_rates)

        # In the order of a batch's alarm times.
        alarms = [0 < acoustics.paths_down < _PATH_COUNT, acoustics.paths_down == _PATH_COUNT]
        alarms += [flow.api_alarm, self._status.alarm_count > 0, acoustics.profile_out_of_range]
        alarms += inputs.alarms + inputs.overridden
        for averages in (self._batch_1, self._batch_2):
            averages.update(flow, alarms)
        self._averages_stale = True
        self._batch.show()
        self._status.show(flags)

    def _show_averages(self) -> None:
        if self._averages_stale:
            self._averages_stale = False
            self._batch_1.show()
            self._batch_2.show()

    def _freeze(self) -> None:
        """Hold the totals and averages that a host reads at their current values for 30 s."""
        self._totals.show()
        self._show_averages()
        self._frozen_cycles = cycles_in(_FREEZE_SECONDS)
        self._layout.commands[FREEZE] = 1

    def _report(self, message: int) -> None:
        self._changed = self._status.report(message) or self._changed
