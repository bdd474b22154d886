"""Batch control, by the commands of parameter 30, and its ticket."""

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import Layout, cycles_in
from devices.altosonic_v.totals import LITRE, Totals
from devices.parsers import Choice
from devices.world import World

if TYPE_CHECKING:
    from collections.abc import Callable

    from devices.altosonic_v.averages import Averages
    from devices.altosonic_v.clock import SystemClock

COMMAND = 30
REFERENCE = 89

_SET_UP = const(9)
_CANCEL = const(5)
_START = const(119)
_END = const(229)
_TICKET = const(559)
_CONFIRM = const(779)
_PRINT_AGAIN = const(1009)

_IDLE = const(0)
_READY = const(1)
_RUNNING = const(2)
_ENDED = const(3)
_PRINTED = const(5)
_PRINT_FAILED = const(6)
_CONFIRMED = const(7)
_RESET = const(10)

_NEXT = {
    (_IDLE, _SET_UP): _READY,
    (_READY, _CANCEL): _IDLE,
    (_READY, _START): _RUNNING,
    (_RUNNING, _END): _ENDED,
    (_PRINTED, _PRINT_AGAIN): _ENDED,
    (_PRINT_FAILED, _PRINT_AGAIN): _ENDED,
    (_PRINTED, _CONFIRM): _CONFIRMED,
}
_PRINT_JOBS = {_ENDED: 4, _PRINTED: 100, _PRINT_FAILED: 3, _CONFIRMED: 99, _RESET: 101}
_PRINTER_STATES = ("ready", "fault", "busy", "disconnected")
_STEP_SECONDS = const(1)  # printing, and each of the last two states
_ANSWER_SECONDS = const(5)
_NO_ANSWER = const(-99999)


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
        self._printed = ""
        self._flawed = False  # there has been a flow error
        self.power_up()
        modes = Choice("normal", "continuous")
        world.attributes(self, batch_mode=modes, printer=Choice(*_PRINTER_STATES))
        world.value("ticket", lambda: self._printed)

    def power_up(self) -> None:
        self.valid = False
        self._state = _IDLE  # of the printing alone, in continuous mode
        self._ticket = ""
        self._step_cycles = self._answer_cycles = 0
        self._begin()

    def command(self, code: float) -> None:
        accepted = self._normal(code) if self.batch_mode == "normal" else self._continuous(code)
        self._layout.parameters[COMMAND] = accepted
        self._answer_cycles = cycles_in(_ANSWER_SECONDS)

    def cycles_left(self, most: int) -> int:
        return min(most, self._step_cycles or most)

    def run(self, cycles: int, flow_error: bool) -> None:
        # From its end until the next one can be set up, a normal batch's values stand still.
        if self.batch_mode != "normal" or self._state < _ENDED:
            self._averages.run(cycles)
            self._flawed = self._flawed or flow_error
        if self._answer_cycles:
            self._answer_cycles = max(0, self._answer_cycles - cycles)
            if not self._answer_cycles:
                self._layout.parameters[COMMAND] = _NO_ANSWER
        if self._step_cycles:
            self._step_cycles = max(0, self._step_cycles - cycles)
            if not self._step_cycles:
                self._step()
                self.show()

    def show(self) -> None:
        state, printer = self._state, _PRINTER_STATES.index(self.printer)
        job = _PRINT_JOBS.get(state, 0)
        if state == _ENDED and not printer:
            printer = _PRINTER_STATES.index("busy")
        if self.batch_mode != "normal":
            state, job = _RUNNING, 99 if state == _PRINTED else job
        self._layout.integers.fill(20, (self._layout.longs[8] & 0x7FFF, state, printer, job))

    def _normal(self, code: float) -> bool:
        state = _NEXT.get((self._state, int(code) if code == int(code) else 0))
        if state is None:
            return False
        if code == _START:
            self._begin()
        elif code == _END:
            self._write_ticket()
        self._enter(state)
        return True

    def _continuous(self, code: float) -> bool:
        if self._state == _ENDED or code not in (_TICKET, _END, self._ticket and _PRINT_AGAIN):
            return False
        if code != _PRINT_AGAIN:
            self._write_ticket()
            self._freeze()
        if code == _END:
            self._begin()
        self._enter(_ENDED)
        return True

    def _enter(self, state: int) -> None:
        self._state = state
        self._step_cycles = cycles_in(_STEP_SECONDS) if state in (_ENDED, _CONFIRMED, _RESET) else 0

    def _step(self) -> None:
        if self._state != _ENDED:
            self._enter(_RESET if self._state == _CONFIRMED else _IDLE)
        elif self.printer == "ready":
            self._printed = self._ticket
            self._enter(_PRINTED)
        else:
            self._enter(_PRINT_FAILED)

    def _begin(self) -> None:
        self._averages.restart()
        self._began, self._before = self._clock.text(), self._totals.lifetime_sums()
        self._flawed = False

    def _write_ticket(self) -> None:
        layout = self._layout
        layout.longs[8] = number = layout.longs[8] + 1 & 0x7FFF_FFFF
        self.valid = not self._flawed
        now = self._totals.lifetime_sums()
        process, standard, mass = [(a - b + LITRE // 2) // LITRE for a, b in zip(now, self._before)]
        lines = (
            f"Ticket {number}" + ("" if self.valid else " (not valid)"),
            f"Reference {layout.parameters[REFERENCE]:.0f}",
            f"From {self._began} to {self._clock.text()}",
            f"Process volume {process} L",
            f"Standard volume {standard} L",
            f"Mass {mass} kg",
        )
        self._ticket = "\n".join(lines)
