"""The PIO programs and the arithmetic above them, instruction by instruction on rp2040py."""

import random
import runpy
import sys
from types import FunctionType, SimpleNamespace

import pytest
from rp2040py import RP2040

from modtwin.core.paths import FIRMWARE

A, B = 6, 9  # GPIOs
QUADRATURE = [(0, 0), (1, 0), (1, 1), (0, 1)]  # with A leading
SETTLED = 8  # cycles. At 100 kHz, a quarter cycle has over 300

# Offsets among a state machine's registers
EXECCTRL, SHIFTCTRL, INSTR, PINCTRL = 4, 8, 16, 20


def asm_pio(autopush=False, push_thresh=32, fifo_join=0):
    """As much of MicroPython's assembler as we use, encoded by the datasheet's section 3.4."""

    def assemble(function):
        labels, words = {}, []

        def jmp(*operands):
            condition, target = (0, *operands)[-2:]
            words.append(
                {0: 0, "x--": 2, "y--": 4, "pin": 6}[condition] << 5 | labels.get(target, 0)
            )

        language = {
            "pins": 0,
            "x": 1,
            "y": 2,
            "pin": "pin",
            "x_dec": "x--",
            "y_dec": "y--",
            "invert": lambda source: source | 8,
            "label": lambda name: labels.update({name: len(words)}),
            "jmp": jmp,
            "wait": lambda level, source, index: words.append(
                0x2000 | level << 7 | {"pin": 1}[source] << 5 | index
            ),
            "in_": lambda source, bits: words.append(0x4000 | source << 5 | bits & 31),
            "mov": lambda target, source: words.append(0xA000 | target << 5 | source),
        }
        for _ in range(2):  # the first pass finds the labels
            words.clear()
            FunctionType(function.__code__, language, closure=function.__closure__)()
        return SimpleNamespace(words=words, shifting=autopush << 16 | (push_thresh & 31) << 20)

    return assemble


class Machine:
    """MicroPython's StateMachine. Time passes in `run`, and by `between()` around each `exec`."""

    def __init__(self):
        self.chip = RP2040()
        self.core = self.chip.pio[0].machines[0]
        self.between = lambda: None
        self._active = False
        for gpio in self.chip.gpio:
            gpio.pad_value |= 0x40  # input enable
            gpio.set_input_value(False)

    def pin(self, number):
        def level():
            return int(self.chip.gpio[number].input_value)

        level.number = number
        return level

    def init(self, program, in_base, jmp_pin=None):
        for address, word in enumerate(program.words):
            self.chip.pio[0].instructions[address] = word
        jump = jmp_pin.number if jmp_pin else 0
        self.core.write_uint32(EXECCTRL, jump << 24 | len(program.words) - 1 << 12)
        self.core.write_uint32(SHIFTCTRL, program.shifting)
        self.core.write_uint32(PINCTRL, in_base.number << 15)
        self.core.restart()
        self.core.waiting, self.core.pc = False, 0

    def active(self, on):
        self._active = on
        self.run(SETTLED)

    def exec(self, word):
        self.core.write_uint32(INSTR, word)
        self.between()

    def get(self):
        assert not self.core.rx_fifo.empty, "it would wait for ever"
        return self.core.read_fifo()

    def run(self, cycles):
        for _ in range(cycles if self._active else 0):
            self.core.step()

    def drive(self, levels, cycles=SETTLED):
        for gpio, level in levels.items():
            self.chip.gpio[gpio].set_input_value(bool(level))
        self.run(cycles)

    def stand_at(self, quarter, cycles=SETTLED):
        self.drive(dict(zip((A, B), QUADRATURE[quarter % 4], strict=True)), cycles)


@pytest.fixture
def machine():
    return Machine()


@pytest.fixture
def rp2(monkeypatch, machine):
    """What programs.py and counters.py define."""
    pio = SimpleNamespace(JOIN_RX=2)
    monkeypatch.setitem(sys.modules, "rp2", SimpleNamespace(PIO=pio, asm_pio=asm_pio))
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=machine.pin, mem32={}))
    folder = FIRMWARE / "ports/rp2"
    programs, counters = (runpy.run_path(folder / name) for name in ("programs.py", "counters.py"))
    return SimpleNamespace(**programs | counters)


@pytest.fixture
def decoder(rp2, machine):
    return rp2.Decoder(machine, rp2.decode, A, B)


def test_the_programs_fit_beside_the_wifi_driver(rp2):
    programs = (rp2.sample, rp2.edge_counter(0), rp2.decode)
    assert sum(len(program.words) for program in programs) <= 32 - 6


def test_each_cycle_gives_one_sample_of_all_pins(rp2, machine):
    machine.init(rp2.sample, in_base=machine.pin(0))
    for word in (0, 1, 1 << 29, 0x2AAAAAAA, 0x15555555):
        machine.drive({gpio: word >> gpio & 1 for gpio in range(30)})
        machine.core.step()
        assert machine.get() == word
        assert machine.core.rx_fifo.empty


@pytest.mark.parametrize("closed", [0, 1])
@pytest.mark.parametrize("x", [0, 3, 2**24 + 3, 2**31 + 3])
def test_closing_edges_are_counted_through_the_wraps_of_x(rp2, machine, closed, x):
    counter = rp2.MachineCounter(machine, rp2.edge_counter(closed), A)
    machine.drive({A: closed})
    counter.start()
    assert counter.read() == 0  # closed from the start is no edge
    machine.core.x = x
    counter.read()
    for _ in range(10):
        machine.drive({A: 1 - closed})
        assert counter.read() == 0
        machine.drive({A: closed})
        assert counter.read() == 1


def test_reading_a_counter_at_any_instant_loses_nothing(rp2, machine):
    dice = random.Random(1)
    counter = rp2.MachineCounter(machine, rp2.edge_counter(1), A)
    counter.start()
    machine.between = lambda: machine.run(dice.randrange(2))
    total = 0
    for pulses in range(1, 300):
        for level in (1, 0):
            machine.drive({A: level}, 0)
            for _ in range(3):
                total += counter.read()
                assert pulses - 1 <= total <= pulses
                machine.run(1)
    assert total + counter.read() == 299


@pytest.mark.parametrize("start", range(4))
@pytest.mark.parametrize("x", [0, 2**23, 2**24, 2**31])
def test_a_decoder_follows_every_quarter_cycle_and_reversal(machine, decoder, start, x):
    dice = random.Random(start)
    machine.stand_at(start)
    decoder.start()
    machine.core.x = machine.core.x + x & 0xFFFFFFFF
    decoder.read()
    quarter = start
    for step in [1] * 9 + [-1] * 18 + [1] * 9 + dice.choices((1, -1), k=200):
        quarter += step
        machine.stand_at(quarter)
        assert decoder.read() == step


@pytest.mark.parametrize("start", range(4))
@pytest.mark.parametrize("side", [1, -1])
def test_chatter_on_one_line_moves_nothing_however_fast(machine, decoder, start, side):
    dice = random.Random(2)
    machine.stand_at(start)
    decoder.start()
    position = 0
    for _ in range(200):
        for quarter in (start + side, start):
            machine.stand_at(quarter, dice.randrange(SETTLED))
            position += decoder.read()
            assert abs(position) < 4
    machine.run(2 * SETTLED)
    assert position + decoder.read() == 0


@pytest.mark.parametrize("step", [1, -1])
def test_a_decoder_is_right_at_every_instruction(machine, decoder, step):
    decoder.start()
    position = 0
    for quarter in range(step, 20 * step, step):
        machine.stand_at(quarter, 0)
        for _ in range(SETTLED):
            position += decoder.read()
            assert position in (quarter - step, quarter)
            machine.run(1)
        assert position == quarter


@pytest.mark.parametrize("step", [1, -1])
def test_a_shaft_that_turns_during_a_read_leaves_no_error(machine, decoder, step):
    dice = random.Random(3)
    quarter = position = 0

    def turn():
        nonlocal quarter
        for _ in range(dice.randrange(6)):
            quarter += step
            machine.stand_at(quarter)

    decoder.start()
    machine.between = turn
    for _ in range(200):
        before = quarter
        position += decoder.read()
        assert abs(position - before) <= 1
    machine.between = lambda: None
    assert position + decoder.read() == quarter
