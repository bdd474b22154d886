"""Clocks both PIO blocks exactly.

rp2040py gives a state machine at most one instruction for each of the processor's, and one for a
whole sleep. Here the machines run late instead: they catch up before each register access and
each change of an input, so what they count and measure is exact. What they do of their own accord
(a pin, an interrupt, a word for DMA) is noticed up to `LATENESS` late.

Times are rp2040py's: 1/256 of a cycle of the 125 MHz system clock.
"""

import math

from rp2040py.peripherals.pio_registers import (
    CTRL,
    FDEBUG,
    RXF0,
    RXF3,
    SM0_CLKDIV,
    SM0_INSTR,
    SM0_SHIFTCTRL,
    SM3_PINCTRL,
    TXF0,
    TXF3,
    WaitType,
)
from rp2040py.utils.fifo import FIFO

from .pio_loops import Runner

TICKS_PER_NS = 32
LATENESS = 20_000 * TICKS_PER_NS
BLOCK_ADDRESSES = (0x50200, 0x50300)
MACHINE_STRIDE = 0x18
PIN_COUNTS = 0xFFF00000  # of side-set, SET and OUT, in PINCTRL
FIFO_DEPTHS = {0: (4, 4), 1: (8, 0), 2: (0, 8), 3: (0, 0)}  # transmit and receive, by FJOIN
EXEC_STALLED = 1 << 31


def _uses_flag(instruction):
    return instruction >> 13 == 0b110 or instruction & 0xE060 == 0x2040  # IRQ, or WAIT for one


class PioScheduler:
    def __init__(self, mcu):
        self._clock = mcu.clock
        self._blocks = list(mcu.pio)
        self._alarm = mcu.clock.create_alarm(self._wake)
        self._runners = {each: Runner(each) for block in mcu.pio for each in block.machines}
        self._catching_up = False
        self.stand_in = None  # takes a machine that is being enabled; true if it did its work
        for address, block in zip(BLOCK_ADDRESSES, mcu.pio, strict=True):
            mcu.peripherals[address] = Registers(self, block)
        self.reset()

    def reset(self):
        self._alarm.cancel()
        self._alarm_due = math.inf
        self._listeners = []  # runners of the machines that affect no other
        self._drivers = []  # machines that drive pins or flags
        for machine in self._runners:
            machine.tx_fifo, machine.rx_fifo = FIFO(4), FIFO(4)

    def catch_up(self):
        if self._catching_up:
            return
        now = int(self._clock.nanos * TICKS_PER_NS)
        if self._drivers:
            self._run_drivers(now)
        for runner in self._listeners:
            runner.run_to(now)
        first, second = self._blocks
        first.cycle_fp = second.cycle_fp = now

    def _run_drivers(self, now):
        """One instruction at a time, in order, with every other machine kept abreast."""
        self._catching_up = True
        while ready := [each for each in self._drivers if not each.waiting]:
            machine = min(ready, key=lambda each: each.next_due_fp)
            time = machine.next_due_fp
            if time > now:
                break
            for runner in self._listeners:
                runner.run_to(time)
            for block in self._blocks:
                block.cycle_fp = time
            machine.step()
            machine.pio.check_changed_pins()
        self._catching_up = False

    def inputs_changed(self):
        for runner in self._listeners:
            runner.disturb()
        self.look_soon()

    def recheck_waits(self):
        for machine in self._runners:
            if machine.enabled:
                machine.check_wait()
        self.inputs_changed()

    def disturb(self, machine):
        self._runners[machine].disturb()

    def look_soon(self):
        if self._listeners or self._drivers:
            due = self._clock.nanos * TICKS_PER_NS + LATENESS
            if due < self._alarm_due:
                self._wake_at(due)

    def sort_machines(self):
        self._listeners, self._drivers = [], []
        for block in self._blocks:
            enabled = [each for each in block.machines if each.enabled]
            has_flags = enabled and any(map(_uses_flag, block.instructions))
            for machine in enabled:
                if machine.waiting and machine.wait_type == WaitType.NONE:
                    continue  # a stand-in has done its work
                if has_flags or machine.pin_ctrl & PIN_COUNTS:
                    self._drivers.append(machine)
                else:
                    self._listeners.append(self._runners[machine])
        self.recheck_waits()

    def _wake(self):
        self._alarm_due = math.inf
        self.catch_up()
        events = [runner.next_event() for runner in self._listeners]
        events += [each.next_due_fp for each in self._drivers if not each.waiting]
        due = max(min(events, default=math.inf), self._clock.nanos * TICKS_PER_NS + LATENESS)
        if due < self._alarm_due:
            self._wake_at(due + 1)

    def _wake_at(self, due):
        self._alarm_due = due
        self._alarm.schedule(due / TICKS_PER_NS - self._clock.nanos)


class Registers:
    """One block, as the bus sees it."""

    def __init__(self, scheduler, block):
        self._scheduler = scheduler
        self._block = block

    def read_uint32(self, offset):
        self._scheduler.catch_up()
        value = self._block.read_uint32(offset)
        if RXF0 <= offset <= RXF3:
            self._scheduler.disturb(self._block.machines[(offset - RXF0) // 4])
            self._scheduler.look_soon()
        return value

    def write_uint32_atomic(self, offset, value, alias):
        scheduler, block = self._scheduler, self._block
        scheduler.catch_up()
        if SM0_CLKDIV <= offset <= SM3_PINCTRL:
            self._write_machine(offset, value, alias)
        elif offset == CTRL:
            self._write_control(value, alias)
        else:
            block.write_uint32_atomic(offset, value, alias)
            if TXF0 <= offset <= TXF3:
                scheduler.disturb(block.machines[(offset - TXF0) // 4])
            elif offset != FDEBUG:
                scheduler.sort_machines()
        block.check_changed_pins()
        scheduler.look_soon()

    def _write_control(self, value, alias):
        block, stand_in = self._block, self._scheduler.stand_in
        stopped = [each for each in block.machines if not each.enabled]
        block.write_uint32_atomic(CTRL, value, alias)
        block.stopped = True  # keeps it out of rp2040py's own loop
        for machine in stopped:
            if machine.enabled and stand_in and stand_in(machine):
                machine.waiting, machine.wait_type = True, WaitType.NONE
        self._scheduler.sort_machines()

    def _write_machine(self, offset, value, alias):
        number, register = divmod(offset - SM0_CLKDIV, MACHINE_STRIDE)
        register += SM0_CLKDIV
        machine = self._block.machines[number]
        self._scheduler.disturb(machine)
        if register == SM0_INSTR:
            self._execute(machine, value & 0xFFFF)
            return
        join = machine.shift_ctrl >> 30
        self._block.write_uint32_atomic(offset, value, alias)
        if register == SM0_SHIFTCTRL and machine.shift_ctrl >> 30 != join:
            self._join_fifos(machine)
        if machine.enabled:
            self._scheduler.sort_machines()

    def _join_fifos(self, machine):
        """A change of FJOIN also empties both FIFOs, which is how the SDK clears them."""
        transmit_depth, receive_depth = FIFO_DEPTHS[machine.shift_ctrl >> 30]
        machine.tx_fifo, machine.rx_fifo = FIFO(transmit_depth), FIFO(receive_depth)
        dma = self._block.rp2040.dma
        dma.clear_dreq(machine.dreq_rx)
        (dma.set_dreq if transmit_depth else dma.clear_dreq)(machine.dreq_tx)

    def _execute(self, machine, instruction):
        """Runs an instruction out of turn. A stalled machine stays so, unless it has jumped."""
        stall = machine.waiting and (
            machine.wait_type,
            machine.wait_index,
            machine.wait_polarity,
            machine.wait_delay,
        )
        address = machine.pc
        machine.waiting, machine.update_pc = False, True
        machine.execute_instruction(instruction)
        if machine.waiting:
            # It has stalled itself. Its end advances the program, so step back for that.
            at_start = address == machine.wrap_bottom
            machine.pc = machine.wrap_top if at_start else (address - 1) % 32
            machine.exec_ctrl |= EXEC_STALLED
            return
        is_wait = instruction >> 13 == 0b001
        if is_wait:
            machine.pc = address
        if not stall:
            return
        if machine.update_pc or is_wait:
            machine.waiting = True
            machine.wait_type, machine.wait_index, machine.wait_polarity, machine.wait_delay = stall
        else:
            machine.next_due_fp = self._block.cycle_fp + machine.div_fp
