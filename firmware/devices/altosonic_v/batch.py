"""Batch control (section 8.7): the commands, the state machine and the ticket."""

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import Layout, cycles_in
from devices.altosonic_v.totals import LITRE, Totals
from world import World
from world.parsers import Choice

if TYPE_CHECKING:
    from collections.abc import Callable

    from devices.altosonic_v.averages import Averages
    from devices.altosonic_v.clock import SystemClock

# Parameters.
COMMAND = 30
REFERENCE = 89

_TICKET_NUMBER = const(20)  # an integer; batch state, printer state and print job follow it
_TICKET_COUNT = const(8)  # a long integer

# The codes that a host writes to COMMAND.
_SET_UP = const(9)
_CANCEL = const(5)
_START = const(119)
_END = const(229)
_PRINT_TICKET = const(559)
_CONFIRM = const(779)
_PRINT_AGAIN = const(1009)

# Batch states.
_IDLE = const(0)
_READY = const(1)
_RUNNING = const(2)
_ENDED = const(3)
_PRINTED = const(5)
_PRINT_FAILED = const(6)
_CONFIRMED = const(7)
_RESET = const(10)

# Print job states.
_JOB_NONE = const(0)
_JOB_TIMED_OUT = const(3)
_JOB_PRINTING = const(4)
_JOB_DONE = const(99)
_JOB_AWAITS_CONFIRMATION = const(100)
_JOB_RESETTING = const(101)

# (state, command): the next state, in normal mode.
_TRANSITIONS = {
    (_IDLE, _SET_UP): _READY,
    (_READY, _CANCEL): _IDLE,
    (_READY, _START): _RUNNING,
    (_RUNNING, _END): _ENDED,
    (_PRINTED, _PRINT_AGAIN): _ENDED,
    (_PRINT_FAILED, _PRINT_AGAIN): _ENDED,
    (_PRINTED, _CONFIRM): _CONFIRMED,
}
_PRINT_JOBS = {
    _ENDED: _JOB_PRINTING,
    _PRINTED: _JOB_AWAITS_CONFIRMATION,
    _PRINT_FAILED: _JOB_TIMED_OUT,
    _CONFIRMED: _JOB_DONE,
    _RESET: _JOB_RESETTING,
}
_PRINTER_STATES = ("ready", "fault", "busy", "disconnected")
_STEP_SECONDS = const(1)  # how long each of _ENDED, _CONFIRMED and _RESET lasts
_ANSWER_SECONDS = const(5)  # how long COMMAND reads 1 (accepted) or 0 (refused)
NO_ANSWER = -99999


class Batch:
    def __init__(
        self,
        layout: Layout,
        world: World,
        totals: Totals,
        averages: "Averages",
        clock: "SystemClock",
        freeze: "Callable[[], None]",
    ) -> None:
        self.batch_mode = "normal"
        self.printer = "ready"
        self._layout, self._totals, self._averages = layout, totals, averages
        self._clock, self._freeze = clock, freeze
        self._printed_ticket = ""
        self._had_flow_error = False
        self.power_up()
        modes = Choice("normal", "continuous")
        world.attributes(self, batch_mode=modes, printer=Choice(*_PRINTER_STATES))
        world.value("ticket", lambda: self._printed_ticket)

    def power_up(self) -> None:
        self.valid = False
        self._state = _IDLE  # in continuous mode, it follows only the printing
        self._ticket = ""
        self._step_cycles = self._answer_cycles = 0
        self._start_batch()

    def command(self, code: float) -> None:
        accepted = (
            self._normal_command(code)
            if self.batch_mode == "normal"
            else self._continuous_command(code)
        )
        self._layout.parameters[COMMAND] = accepted
        self._answer_cycles = cycles_in(_ANSWER_SECONDS)

    def cycles_to_event(self, max_cycles: int) -> int:
        return min(max_cycles, self._step_cycles or max_cycles)

    def run(self, cycles: int, flow_error: bool) -> None:
        # From its end until the next one can be set up, a normal batch's values do not change.
        if self.batch_mode != "normal" or self._state < _ENDED:
            self._averages.run(cycles)
            self._had_flow_error = self._had_flow_error or flow_error
        if self._answer_cycles:
            self._answer_cycles = max(0, self._answer_cycles - cycles)
            if not self._answer_cycles:
                self._layout.parameters[COMMAND] = NO_ANSWER
        if self._step_cycles:
            self._step_cycles = max(0, self._step_cycles - cycles)
            if not self._step_cycles:
                self._step()
                self.show()

    def show(self) -> None:
        state, printer = self._state, _PRINTER_STATES.index(self.printer)
        job = _PRINT_JOBS.get(state, _JOB_NONE)
        if state == _ENDED and not printer:
            printer = _PRINTER_STATES.index("busy")
        if self.batch_mode != "normal":
            state, job = _RUNNING, _JOB_DONE if state == _PRINTED else job
        self._layout.integers.fill(
            _TICKET_NUMBER, (self._layout.longs[_TICKET_COUNT] & 0x7FFF, state, printer, job)
        )

    def _normal_command(self, code: float) -> bool:
        state = _TRANSITIONS.get((self._state, int(code) if code == int(code) else 0))
        if state is None:
            return False
        if code == _START:
            self._start_batch()
        elif code == _END:
            self._write_ticket()
        self._enter(state)
        return True

    def _continuous_command(self, code: float) -> bool:
        is_possible = code in (_PRINT_TICKET, _END) or (code == _PRINT_AGAIN and self._ticket)
        if self._state == _ENDED or not is_possible:
            return False
        if code != _PRINT_AGAIN:
            self._write_ticket()
            self._freeze()
        if code == _END:
            self._start_batch()
        self._enter(_ENDED)
        return True

    def _enter(self, state: int) -> None:
        self._state = state
        self._step_cycles = cycles_in(_STEP_SECONDS) if state in (_ENDED, _CONFIRMED, _RESET) else 0

    def _step(self) -> None:
        """Leave a state that ends by itself, after _STEP_SECONDS."""
        if self._state != _ENDED:
            self._enter(_RESET if self._state == _CONFIRMED else _IDLE)
        elif self.printer == "ready":
            self._printed_ticket = self._ticket
            self._enter(_PRINTED)
        else:
            self._enter(_PRINT_FAILED)

    def _start_batch(self) -> None:
        self._averages.restart()
        self._start_time, self._start_totals = self._clock.text(), self._totals.lifetime_sums()
        self._had_flow_error = False

    def _write_ticket(self) -> None:
        layout = self._layout
        layout.longs[_TICKET_COUNT] = number = layout.longs[_TICKET_COUNT] + 1 & 0x7FFF_FFFF
        self.valid = not self._had_flow_error
        end_totals = self._totals.lifetime_sums()
        process, standard, mass = [
            (end - start + LITRE // 2) // LITRE
            for end, start in zip(end_totals, self._start_totals)
        ]
        lines = (
            f"Ticket {number}" + ("" if self.valid else " (not valid)"),
            f"Reference {layout.parameters[REFERENCE]:.0f}",
            f"From {self._start_time} to {self._clock.text()}",
            f"Process volume {process} L",
            f"Standard volume {standard} L",
            f"Mass {mass} kg",
        )
        self._ticket = "\n".join(lines)
