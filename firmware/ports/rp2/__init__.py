"""The RP2040: Pico, Pico W and W5500-EVB-Pico."""

import gc

from machine import Timer, mem32

import heap
from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_us
from ports.board import BoardPort
from ports.board.uart import UartLine

if TYPE_CHECKING:
    from typing import Any

    from loop import Loop
    from ports.board.sampler import Sampler

_WATCHDOG_CONTROL_CLEAR = 0x4005B000
_WATCHDOG_ENABLE = 1 << 30
_MOST_SPIN_US = const(1000)
_COLLECTION_US = const(30_000)  # of the garbage, at most
_LONG_REPLY_US = const(9000)  # with the next request, it covers most of a collection


class Rp2Port(BoardPort):
    watchdog_ms = 5000

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.rp2.pins import PioSampler

        return PioSampler(gpios, active_low)

    def open_uart(self, settings: "dict[str, Any]") -> UartLine:
        return _Line(self.loop, settings)

    def stop_watchdog(self) -> None:
        mem32[_WATCHDOG_CONTROL_CLEAR] = _WATCHDOG_ENABLE  # MicroPython has no call for it


class _Line(UartLine):
    """Releases the bus from a hard interrupt, so on time also during a garbage collection."""

    def __init__(self, loop: "Loop", settings: "dict[str, Any]") -> None:
        super().__init__(loop, settings)
        self._timer = Timer()
        self._on_timer = self._release_now  # binding a method allocates
        self._most_free = 0  # bytes, as seen since the last collection

    def send(self, frame: Bytes, length: int) -> None:
        """While a long reply goes out this line asks nothing, so garbage is collected then."""
        super().send(frame, length)
        reply_us = length * self.character_us
        if reply_us > _LONG_REPLY_US:
            free = heap.free()  # which takes milliseconds itself
            self._most_free = most = max(self._most_free, free)
            # Where it costs nothing, before the garbage outgrows what `heap.keep_clear` has kept.
            if most - free > most // (4 if reply_us > _COLLECTION_US else 2):
                self._most_free = 0
                gc.collect()

    def release_after(self, microseconds: int) -> None:
        self._timer.init(
            mode=Timer.ONE_SHOT,
            period=microseconds,
            tick_hz=1_000_000,
            callback=self._on_timer,
            hard=True,
        )
        super().release_after(microseconds)  # in case the frame was held up

    def _release_now(self, _: object) -> None:
        """The UART starts up to a bit late, and its baud rate is not quite the nominal one."""
        start = ticks_us()
        while not self.uart.txdone():
            if ticks_diff(ticks_us(), start) > _MOST_SPIN_US:
                return
        self.driver(self.receiving)
