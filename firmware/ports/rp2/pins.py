"""The RP2040's inputs. No edge needs the processor, so all go on through a flash erase."""

from array import array

import uctypes
from machine import Pin, mem32
from rp2 import DMA, PIO, StateMachine

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms
from core.linked import start_up_only
from inputs import ENCODER_PAIRS, FAST_INPUTS
from ports.board import input_pin
from ports.board.sampler import PinSignal, Sampler
from ports.rp2 import programs
from ports.rp2.counters import Decoder, MachineCounter, SliceCounter, slice_of

if TYPE_CHECKING:
    from typing import Any

_SAMPLE_US = const(250)
_RING_MS = const(650)  # at 100 kHz, a PWM slice lasts 655
_SAMPLES = const(_RING_MS * 1000 // _SAMPLE_US)

_PROGRAM_OFFSETS = const(1)  # in an assembled program: where each PIO block has it, or -1
_PIO_RX_FIFO = (0x50200020, 0x50300020)
_PIO_RX_REQUEST = (4, 12)
_DMA_WRITE_AND_TRIGGER = 0x5000002C  # of channel 0
_DMA_CHANNEL = const(0x40)  # bytes of registers
_GPIO_CONTROL = 0x40014004  # of GPIO 0
_GPIO_OVERRIDES = const(0x3300)
_GPIO_FORCE_LOW = const(0x3200)
_GPIO_FORCE_HIGH = const(0x3300)


class PioSampler(Sampler):
    """One machine samples, one DMA channel fills the ring, and a second one rewinds the first."""

    @start_up_only
    def __init__(self, gpios: list[int], active_low: bool, shift: "dict[str, int] | None") -> None:
        """`shift` is the board file's shift register, whose inputs follow those of `gpios`."""
        super().__init__(_SAMPLE_US, _SAMPLES, active_low)
        self._gpios = gpios
        for gpio in gpios:
            input_pin(gpio, active_low)
        self._machines = _free_machines()
        numbers = sorted(self._machines)
        counters = self._make_counters(gpios[:FAST_INPUTS], numbers[1:])
        bits = self._load_sampler(self._machines[numbers[0]], shift)
        self._start(numbers[0])
        self._read_ms = ticks_ms()
        while not self._written():
            pass
        first_sample = int.from_bytes(self.ring[:4], "little")
        for index, bit in enumerate(bits):
            signal = PinSignal(self, bit)
            if index < len(counters):
                signal.counter, signal.decoder = counters[index], _decoder(gpios, counters, index)
            self.add(signal, first_sample)

    def head(self) -> int:
        """Also count a gap if the ring has gone round since the last call."""
        before_ms, self._read_ms = self._read_ms, ticks_ms()
        laps = (ticks_diff(self._read_ms, before_ms) + 1) // _RING_MS
        if laps > 0:
            self.gaps += 1
            self.filter.skip(laps * _SAMPLES)
        return self._written() % _SAMPLES

    def drive(self, gpio: int, high: bool | None) -> bool:
        """Drive the pin by its override bits, which also work while a PWM slice has it."""
        control = _GPIO_CONTROL + 8 * gpio
        force = 0 if high is None else _GPIO_FORCE_HIGH if high else _GPIO_FORCE_LOW
        mem32[control] = mem32[control] & ~_GPIO_OVERRIDES | force
        return True

    def close(self) -> None:
        for gpio in self._gpios:  # this takes a pin from its slice, and ends any `drive`
            input_pin(gpio, self.active_low)
        for machine in self._machines.values():
            machine.active(0)
        for program in (self._sample_program, programs.decode, self._edge_program):
            for block in (0, 1):  # one by one, or the radio's program would go too
                if program[_PROGRAM_OFFSETS + block] >= 0:
                    PIO(block).remove_program(program)
        for counter in self._slices:
            counter.close()
        for channel in (self._rewinder, self._filler):
            channel.active(0)  # on 1.26, a closed channel would hand its transfer to the next owner
            channel.close()

    def _written(self) -> int:
        """Return the number of samples in the ring's present round."""
        size: int = self._filler.write - self._ring_address[0]
        return size >> 2

    @start_up_only
    def _load_sampler(self, machine: "Any", shift: "dict[str, int] | None") -> list[int]:
        """Give the machine its program. Return each input's place in a sample."""
        gpios, rate = self._gpios, 1_000_000 // _SAMPLE_US
        if not shift:
            self._sample_program = programs.sample
            machine.init(programs.sample, freq=rate, in_base=Pin(0))
            return gpios
        shifted, lowest, highest = shift["inputs"], min(gpios), max(gpios)
        self._sample_program = programs.sample_with_shift_register(
            (lowest - shift["data"]) % 32, highest - lowest + 1, shifted
        )
        machine.init(
            self._sample_program,
            freq=rate * (6 + 2 * shifted),
            in_base=input_pin(shift["data"], self.active_low),
            set_base=Pin(shift["load"]),
            sideset_base=Pin(shift["clock"]),
        )
        return [31 - shifted - (highest - gpio) for gpio in gpios] + list(range(32 - shifted, 32))

    @start_up_only
    def _make_counters(self, gpios: list[int], numbers: list[int]) -> "list[Any]":
        self._edge_program = program = programs.edge_counter(0 if self.active_low else 1)
        on_slices = _choose_for_slices(gpios, len(gpios) - len(numbers))
        counters = [
            SliceCounter(gpio, self.active_low)
            if gpio in on_slices
            else MachineCounter(self._machines[numbers.pop(0)], program, gpio)
            for gpio in gpios
        ]
        self._slices = [counter for counter in counters if isinstance(counter, SliceCounter)]
        return counters

    @start_up_only
    def _start(self, number: int) -> None:
        block, within = divmod(number, 4)
        self._ring_address = array("I", [uctypes.addressof(self.ring)])
        self._filler, self._rewinder = filler, rewinder = DMA(), DMA()
        rewinder.config(
            read=self._ring_address,
            write=_DMA_WRITE_AND_TRIGGER + _DMA_CHANNEL * filler.channel,
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False),
        )
        request = _PIO_RX_REQUEST[block] + within
        filler.config(
            read=_PIO_RX_FIFO[block] + 4 * within,
            write=self.ring,
            count=_SAMPLES,
            ctrl=filler.pack_ctrl(inc_read=False, treq_sel=request, chain_to=rewinder.channel),
            trigger=True,
        )
        self._machines[number].active(1)


@start_up_only
def _free_machines() -> "dict[int, Any]":
    machines = {}
    for number in range(8):
        try:
            machines[number] = StateMachine(number)
        except ValueError:
            pass  # the radio has it
    return machines


@start_up_only
def _choose_for_slices(gpios: list[int], count: int) -> list[int]:
    """Choose the pins that PWM slices count: one for each slice, and one of an encoder's pair."""
    chosen: list[int] = []
    for index, gpio in enumerate(gpios):
        pair_has_one = index > 2 and index & 1 and gpios[index - 1] in chosen
        taken = slice_of(gpio) in [slice_of(other) for other in chosen]
        if len(chosen) < count and gpio & 1 and not pair_has_one and not taken:
            chosen.append(gpio)
    if len(chosen) < count:
        raise ValueError(f"{count} of DI1 to DI8 must be on odd pins, in different encoder pairs")
    return chosen


@start_up_only
def _decoder(gpios: list[int], counters: "list[Any]", index: int) -> Decoder | None:
    """Return the decoder of DI3, DI5 or DI7. It shares a state machine with one of the pair."""
    if index not in ENCODER_PAIRS or index + 1 >= len(gpios):
        return None
    shared = counters[index] if isinstance(counters[index], MachineCounter) else counters[index + 1]
    return Decoder(shared.machine, programs.decode, gpios[index], gpios[index + 1])
