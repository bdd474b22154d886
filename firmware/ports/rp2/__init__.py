"""The RP2040: Pico, Pico W and W5500-EVB-Pico."""

import gc

from machine import Timer, mem32

from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_us
from core import heap
from core.loop import Deadline
from ports.board import BACKLOG, BoardPort
from ports.board.uart import UartLine

if TYPE_CHECKING:
    from typing import Any

    from core.loop import Loop
    from ports.board.network import Network
    from ports.board.sampler import Sampler
    from ports.interface import ServerSocket

_WATCHDOG_CONTROL_CLEAR = 0x4005B000
_WATCHDOG_ENABLE = 1 << 30
_MAX_SPIN_US = const(1000)
_COLLECTION_US = const(30_000)  # of the garbage, at most
_LONG_REPLY_US = const(9000)  # with the next request, it covers most of a collection


class Rp2Port(BoardPort):
    watchdog_ms = 5000

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.rp2.pins import PioSampler

        return PioSampler(gpios, active_low)

    def open_uart(self, settings: "dict[str, Any]") -> UartLine:
        return _Line(self.loop, settings)

    def open_network(self, settings: "dict[str, Any]") -> "Network | None":
        if self.wiring["network"] == "w5500":
            from ports.rp2.w5500 import W5500Network

            return W5500Network(settings)
        if not settings["ssid"]:
            return None
        from ports.rp2.wifi import PicoWNetwork

        return PicoWNetwork(settings)

    def listen(self, host: str, port: int) -> "ServerSocket":
        from ports.rp2.sockets import LwipServer

        return LwipServer(host, port, BACKLOG)

    def stop_watchdog(self) -> None:
        mem32[_WATCHDOG_CONTROL_CLEAR] = _WATCHDOG_ENABLE  # MicroPython has no call for it


class _Line(UartLine):
    """Releases the bus from a hard interrupt, so on time also during a garbage collection."""

    def __init__(self, loop: "Loop", settings: "dict[str, Any]") -> None:
        super().__init__(loop, settings)
        self._sent = Deadline(loop, self._release_late)
        self._timer = Timer()
        self._on_timer = self._release_now  # binding a method allocates
        self._max_free = 0  # bytes, as seen since the last collection

    def send(self, frame: Bytes, length: int) -> None:
        """Start to send. During a long reply no request can come, so collect garbage then."""
        super().send(frame, length)
        reply_us = length * self.character_us
        if reply_us > _LONG_REPLY_US:
            free = heap.free()  # which takes milliseconds itself
            self._max_free = max_free = max(self._max_free, free)
            # Sooner if the reply hides all of it: before the garbage outgrows the reserved bottom.
            if max_free - free > max_free // (4 if reply_us > _COLLECTION_US else 2):
                self._max_free = 0
                gc.collect()

    def send_with_driver(self, frame: Bytes, length: int) -> None:
        self.driver_enable(1 - self.idle_level)
        self.uart.write(frame, length)
        self._start_timer(length * self.character_us)
        self._sent.arm(ticks_us(), length * self.character_us)

    def _release_late(self) -> None:
        """Release the bus if the interrupt could not, since the frame was held up."""
        if not self.uart.txdone():
            self._sent.arm(ticks_us(), 0)
        else:
            self.driver_enable(self.idle_level)

    def _start_timer(self, delay_us: int) -> None:
        self._timer.init(
            mode=Timer.ONE_SHOT,
            period=delay_us,
            tick_hz=1_000_000,
            callback=self._on_timer,
            hard=True,
        )

    def _release_now(self, _: object) -> None:
        """Wait for the last bit, and release the bus. The UART can end a little late."""
        start = ticks_us()
        while not self.uart.txdone():
            if ticks_diff(ticks_us(), start) > _MAX_SPIN_US:
                return
        self.driver_enable(self.idle_level)
