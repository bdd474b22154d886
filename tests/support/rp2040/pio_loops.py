"""Runs one state machine, and leaps over the turns of a loop in which only a counter changes.

A machine that polls a pin at 125 MHz would otherwise cost minutes for each emulated second.
Times are rp2040py's: 1/256 of a system clock cycle.
"""

import math

JUMP, IN, OUT, PUSH_PULL, MOVE, SET = 0, 2, 3, 4, 5, 7
X, Y = 1, 2  # as a source or destination
X_DIFFERS_FROM_Y = 5
PULL = 4
SETTLING_STEPS = 3  # most programs stall again within these, and are not worth tracing
LONGEST_LOOP = 64


def _uses_value(instruction, register):
    """Whether it does more with X or Y than to decrement it or to test it for zero."""
    operation, operand = instruction >> 13, instruction >> 5 & 7
    if operation == JUMP:
        return operand == X_DIFFERS_FROM_Y
    if operation == PUSH_PULL:
        return register == X and operand >= PULL  # an empty FIFO yields X
    if operation == MOVE and instruction & 7 == register:
        return True
    return operation in (IN, OUT, MOVE, SET) and operand == register


class Runner:
    """For a machine that drives no pin and no flag, so that no one can see it run late."""

    def __init__(self, machine):
        self.machine = machine
        self.disturb()

    def disturb(self):
        """Something that the machine can see has changed, so its loop may take another way."""
        self._steps = 0
        self._loop = None  # (duration, fall of X, fall of Y) for one turn

    def run_to(self, end):
        machine = self.machine
        block = machine.pio
        while machine.next_due_fp <= end and not machine.waiting:
            if self._loop:
                self._leap(end)
            elif self._steps >= SETTLING_STEPS:
                self._trace()
            self._steps += 1
            block.cycle_fp = machine.next_due_fp
            machine.step()

    def next_event(self):
        """The earliest time at which the machine may do something that can be seen."""
        if self.machine.waiting:
            return math.inf
        if self._loop:
            return self.machine.next_due_fp + max(0, self._safe_turns()) * self._loop[0]
        return self.machine.next_due_fp

    def _safe_turns(self):
        """How many turns leave a whole turn to spare before a counter reaches zero."""
        _, x_fall, y_fall = self._loop
        return min(
            self.machine.x // x_fall - 2 if x_fall else math.inf,
            self.machine.y // y_fall - 2 if y_fall else math.inf,
        )

    def _leap(self, end):
        machine = self.machine
        duration, x_fall, y_fall = self._loop
        safe_turns = self._safe_turns()
        if safe_turns <= 0:
            self.disturb()
            return
        turns = min(safe_turns, (end - machine.next_due_fp) // duration)
        machine.next_due_fp += turns * duration
        machine.x -= turns * x_fall
        machine.y -= turns * y_fall

    def _trace(self):
        machine = self.machine
        if self._steps == SETTLING_STEPS or len(self._path) > LONGEST_LOOP:
            self._seen, self._path = {}, []
        state = (
            machine.pc,
            machine.input_shift_reg,
            machine.input_shift_count,
            machine.output_shift_reg,
            machine.output_shift_count,
            machine.rx_fifo._used,
            machine.tx_fifo._used,
        )
        if state in self._seen:
            place, time, x, y = self._seen[state]
            falls = {X: x - machine.x, Y: y - machine.y}
            turn = self._path[place:]
            if all(
                fall == 0 or (fall > 0 and not any(_uses_value(each, register) for each in turn))
                for register, fall in falls.items()
            ):
                self._loop = (machine.next_due_fp - time, falls[X], falls[Y])
                if self._safe_turns() <= 0:
                    self._loop = None
        self._seen[state] = (len(self._path), machine.next_due_fp, machine.x, machine.y)
        self._path.append(machine.pio.instructions[machine.pc])
