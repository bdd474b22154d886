"""KROHNE's UFP-V flow processor. docs/devices/altosonic-v.md says what is known and assumed.

This file is its Modbus driver: the dialect, and what a host's writes do. The measurement cycle is
in `processor`. A point is one value of a data field, and points count from 1.
"""

from compat import TYPE_CHECKING, const
from devices.altosonic_v import batch, secondary
from devices.altosonic_v.processor import FREEZE, Processor
from modbus import dialect
from modbus.fields import FieldTable
from world.parsers import Choice, Whole, flag, text

if TYPE_CHECKING:
    from modbus.image import Image
    from modbus.master import Poller
    from ports.interface import Port

# Commands.
_RESET_ERRORS = const(66)
_RESET_TOTALS = const(67)
_RESTART_PROVING = const(72)
_RESET_BATCH_1 = const(73)
_RESET_BATCH_2 = const(74)
_TIME_ENABLE = const(230)

_TIME_ADJUSTMENT = const(77)  # a parameter
_INPUT_COUNT = const(10)  # secondary inputs

# The system message for each refused request and each dropped frame.
_SYSTEM_MESSAGES = {
    dialect.MALFORMED: 50,
    dialect.BAD_LENGTH: 50,
    dialect.BAD_CHECKSUM: 51,
    dialect.OVERFLOW: 52,
    dialect.UNKNOWN_FUNCTION: 55,
    dialect.WRONG_TABLE: 57,
    dialect.READ_ONLY: 57,
    dialect.OUT_OF_RANGE: 57,  # a 1 written to a status flag
    dialect.TOO_MANY: 58,
    dialect.WRONG_BYTE_COUNT: 59,
    dialect.BAD_COIL_VALUE: 59,
    dialect.BROADCAST_READ: 60,
}
_NO_SUCH_REGISTER = const(56)  # for any other reason


class AltosonicV(Processor):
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
        super().__init__(image, port)
        self.time_correction = 1
        self.role, self.poll_blocks, self.poll_timeout = "slave", "", 10
        layout = self._layout
        layout.declare(self.world, self.slave.update_read_plans)
        layout.parameters.accepts = self._accept_parameter
        for field, watcher in (
            (layout.status, lambda _: self._mark_changed()),
            (layout.commands, lambda index: self._command_written(index + 1)),
            (layout.longs, lambda index: self._totals.preset(index + 1)),
            (layout.parameters, lambda index: self._parameter_written(index + 1)),
        ):
            image.watch(field.first, watcher, field.points)
        self.world.attributes(
            self,
            time_correction=flag,
            role=Choice("slave", "master"),
            poll_blocks=_check_poll_blocks,
            poll_timeout=Whole(1, 30_000),
        )

    def table(self, name: str, most: int) -> FieldTable:
        return FieldTable(self._layout, name == "coil", most)

    def noticed(self, reason: int) -> None:
        self._report(_SYSTEM_MESSAGES.get(reason, _NO_SUCH_REGISTER))

    def poller(self) -> "Poller | None":
        if self.role == "slave" or not self.poll_blocks:
            return None
        from devices.altosonic_v.polling import make_poller

        return make_poller(self._layout, self.poll_blocks, self.poll_timeout, self._report)

    def _command_written(self, point: int) -> None:
        commands = self._layout.commands
        self._changed = True
        on = commands[point]
        if 76 <= point <= 200 or 215 <= point <= 220 or 224 <= point <= 229 or point >= 256:
            commands[point] = 0  # reserved
        elif point == FREEZE:
            if not on:
                self._frozen_cycles = 0
            elif not self._frozen_cycles:
                self._freeze()
        elif point in (_RESET_ERRORS, _RESET_TOTALS) or _RESTART_PROVING <= point <= _RESET_BATCH_2:
            commands[point] = 0
            if on:
                self._run_reset_command(point)
        else:
            self._windows.command(point, on and (point != _TIME_ENABLE or self.time_correction))

    def _run_reset_command(self, command: int) -> None:
        if command == _RESET_ERRORS:
            self._status.reset()
        elif command == _RESET_TOTALS:
            self._status.reset()
            self._totals.reset()
            self._batch_1.restart()
        elif command == _RESTART_PROVING:
            self._totals.reset_external()
            self._batch_1.proving.restart()
            self._batch_2.proving.restart()
        elif command == _RESET_BATCH_2:
            self._batch_2.restart()
        elif command == _RESET_BATCH_1 and self._batch.batch_mode != "continuous":
            self._batch_1.restart()
        self._measure()  # now, or the next read would miss the flags whose cause is still there

    def _accept_parameter(self, point: int, value: float) -> bool:
        """Return whether a host may write this value. If not, it still gets a normal reply."""
        is_input = 0 <= point - secondary.MODBUS_VALUES < _INPUT_COUNT
        if value == self._layout.parameters[point]:
            return is_input  # whose timeout starts again
        low, high = self._layout.limits(point)
        if not low <= value <= high:
            return False
        window = self._windows.find(point)
        if window:
            return self._windows.accept(window, point, value, self._acoustics.low_flow)
        if point == batch.COMMAND:
            return value != batch.NO_ANSWER
        return is_input or point == batch.REFERENCE

    def _parameter_written(self, point: int) -> None:
        parameters = self._layout.parameters
        if 0 <= point - secondary.MODBUS_VALUES < _INPUT_COUNT:  # a host sends these every cycle
            self._changed |= self._inputs.value_written(point - secondary.MODBUS_VALUES)
            return
        self._changed = True
        if point == batch.COMMAND:
            self._batch.command(parameters[point])
        elif point == _TIME_ADJUSTMENT:
            self._clock.set(self._clock.time + round(parameters[point]))
            parameters[point] = 0
            self._windows.command(_TIME_ENABLE, 0)


def _check_poll_blocks(value: object) -> str:
    if text(value):
        from devices.altosonic_v.polling import parse_blocks

        parse_blocks(text(value))
    return text(value)
