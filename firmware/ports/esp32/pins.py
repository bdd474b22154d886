"""The ESP32's inputs. Its counters go on through any pause, but its samples need the processor."""

from struct import pack_into

from machine import Pin, mem32

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_us
from core.linked import start_up_only
from inputs import ENCODER_PAIRS, FAST_INPUTS, PLAIN, SHORTEST_PLAIN_US
from ports.board import input_pin
from ports.board.sampler import PinSignal, Sampler
from ports.esp32.counters import Unit, decoder, edge_counter
from ports.esp32.ticker import TICK_US

if TYPE_CHECKING:
    from ports.esp32.ticker import Ticker
    from ports.interface import Counter

_SAMPLES = const(512)  # 256 ms, for which the loop may be busy with other Python code

_GPIO_IN = const(0x3FF4403C)  # GPIO 0 to 31
_GPIO_IN1 = const(0x3FF44040)  # GPIO 32 to 39
_FIRST_INPUT_ONLY = const(34)

# In a sample, GPIO 32 to 39 take the bits of the flash's pins and of two that do not exist.
_HIGH_BITS = (6, 7, 8, 9, 10, 11, 28, 29)
_LOW_MASK = const(0x0FFFF03F)


class TimerSampler(Sampler):
    @start_up_only
    def __init__(self, ticker: "Ticker", gpios: list[int], active_low: bool) -> None:
        super().__init__(TICK_US, _SAMPLES, active_low)
        self._pins = {gpio: input_pin(gpio, active_low) for gpio in gpios}
        self._driven: dict[int, bool] = {}
        self._units = [Unit(number, self._restore_pins) for number in range(FAST_INPUTS)]
        signals = [self._make_signal(gpios, index) for index in range(len(gpios))]
        self._last = _read_pins()
        for signal in signals:
            self.add(signal, self._last)
        self._head = self._tail = self._filtered_to = 0
        self._unsampled = self._skipped = 0  # slots that found the ring full; those dealt with
        self._due = ticks_us()
        self._ticker, self._job = ticker, self._sample
        ticker.jobs.append(self._job)

    def head(self) -> int:
        return self._filtered_to

    def refresh(self) -> bool:
        # The timer can run between any two lines, so each of its variables is read once.
        unsampled, self._filtered_to = self._unsampled, self._head
        changed = super().refresh()
        if unsampled != self._skipped:
            self.filter.skip(unsampled - self._skipped)
            self._skipped = unsampled
            self.gaps += 1
        self._tail = self._filtered_to
        return changed

    def drive(self, gpio: int, high: bool | None) -> bool:
        if gpio >= _FIRST_INPUT_ONLY:
            return False
        if high is None:
            self._driven.pop(gpio, None)
            input_pin(gpio, self.active_low)
            return True
        if gpio in self._driven:
            self._pins[gpio](high)
        else:
            self._pins[gpio].init(Pin.OUT, value=high)  # an output is still read, and counted
        self._driven[gpio] = high
        return True

    def close(self) -> None:
        if self._job in self._ticker.jobs:
            self._ticker.jobs.remove(self._job)
        for unit in self._units:
            unit.close()

    @start_up_only
    def _make_signal(self, gpios: list[int], index: int) -> PinSignal:
        gpio = gpios[index]
        signal = _Signal(self, gpio if gpio < 32 else _HIGH_BITS[gpio - 32])
        if index < FAST_INPUTS:
            unit, pin = self._units[index], self._pins[gpio]
            signal.counter = edge_counter(unit, pin, self.active_low)
            signal.counter.start()  # now, so that the samples do not see its pull-up
            if index in ENCODER_PAIRS and index + 1 < len(gpios):
                signal.decoder = decoder(unit, pin, self._pins[gpios[index + 1]])
        return signal

    def _restore_pins(self) -> None:
        for gpio, pin in self._pins.items():
            if gpio in self._driven:
                pin.init(Pin.OUT, value=self._driven[gpio])
            else:
                input_pin(gpio, self.active_low)

    def _sample(self) -> None:
        """Take a sample. The timer calls this, so it must not allocate."""
        late = ticks_diff(ticks_us(), self._due) // TICK_US
        if late < 0:  # a tick that was queued during a pause
            return
        self._due = ticks_add(self._due, (late + 1) * TICK_US)
        self._append(late)

    def _append(self, missed: int) -> None:
        """Fill the slots of a pause with the last sample, and add a new one."""
        if missed * TICK_US >= SHORTEST_PLAIN_US and missed < _SAMPLES:  # else `refresh` counts it
            self.gaps += 1
        while missed and self._push():
            missed -= 1
        self._last = _read_pins()
        self._unsampled += missed + (not self._push())

    def _push(self) -> bool:
        """Add the last sample to the ring, unless that is full."""
        following = self._head + 1 & _SAMPLES - 1
        if following == self._tail:
            return False
        pack_into("<I", self.ring, self._head << 2, self._last)
        self._head = following
        return True


class _Signal(PinSignal):
    def hardware_for(self, mode: int, debounce: bool) -> "Counter | None":
        """Prefer the counter for plain pulses too, since the samples miss those in a pause."""
        if mode == PLAIN and not debounce:
            return self.counter
        return super().hardware_for(mode, debounce)


def _read_pins() -> int:
    high: int = mem32[_GPIO_IN1]
    low: int = mem32[_GPIO_IN]
    return low & _LOW_MASK | (high & 0x3F) << 6 | (high & 0xC0) << 22
