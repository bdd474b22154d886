"""The RP2040: Pico, Pico W and W5500-EVB-Pico."""

import gc

from machine import UART, Timer, mem32
from rp2 import Flash

from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_us
from core import heap
from core.linked import start_up_only
from core.loop import Deadline
from ports.board import BACKLOG, BoardPort
from ports.board.littlefs import remount
from ports.board.uart import UartLine

if TYPE_CHECKING:
    from typing import Any

    from core.loop import Loop
    from ports.board.network import Network
    from ports.board.sampler import Sampler
    from ports.board.wire_pins import WirePins
    from ports.interface import ServerSocket

_WATCHDOG_CONTROL_CLEAR = 0x4005B000
_WATCHDOG_ENABLE = 1 << 30
_PAGE = const(256)  # bytes that the flash writes at once
_MAX_SPIN_US = const(1000)
_IDLE_BITS = const(32)  # of silence, after which the UART interrupts if its bytes are unread
_COLLECTION_US = const(30_000)  # of the garbage, at most
_LONG_REPLY_US = const(9000)  # with the next request, it covers most of a collection


@start_up_only
def remount_flash() -> None:
    remount(Flash(), _PAGE)


class Rp2Port(BoardPort):
    watchdog_ms = 5000

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.rp2.pins import PioSampler

        return PioSampler(gpios, active_low, self.wiring.get("shift_register"))

    @start_up_only
    def wire_pins(self) -> "WirePins":
        from ports.rp2.wire_pins import Rp2WirePins

        return Rp2WirePins(self)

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
    """Releases the bus, and notes the end of a request, in hard interrupts.

    So both are on time also during a garbage collection.
    """

    def __init__(self, loop: "Loop", settings: "dict[str, Any]") -> None:
        super().__init__(loop, settings)
        self._sent = Deadline(loop, self._release_late)
        self._timer = Timer()
        self._on_timer = self._release_now  # binding a method allocates
        self._max_free = 0  # bytes, as seen since the last collection
        self._is_collection_due = False
        self._idle_after_us: int = _IDLE_BITS * 1_000_000 // settings["baud"]
        self._idle_at = self._idle_count = 0  # the last idle interrupt's time, and unread bytes
        self.uart.irq(self._on_idle, UART.IRQ_RXIDLE, hard=True)

    def receive(self, buffer: bytearray) -> int:
        noted, self._idle_count = self._idle_count, 0
        count = super().receive(buffer)
        self.age_us = 0
        if count and count == noted:  # no byte has come since the interrupt
            self.age_us = max(0, ticks_diff(ticks_us(), self._idle_at)) + self._idle_after_us
        return count

    def close(self) -> None:
        self.uart.irq(None, 0)
        super().close()

    def send(self, frame: Bytes, length: int) -> None:
        """Start to send. During a long reply no request can come, so collect garbage then."""
        super().send(frame, length)
        reply_us = length * self.character_us
        if reply_us < _LONG_REPLY_US:
            return
        if self._is_collection_due:
            self._is_collection_due, self._max_free = False, 0
            gc.collect()
            if reply_us < _COLLECTION_US:
                self._loop.skip_tasks()
            return
        free = heap.free()  # which takes milliseconds itself
        self._max_free = max(self._max_free, free)
        self._is_collection_due = self._max_free - free > self._max_free // 4

    def send_with_driver(self, frame: Bytes, length: int) -> None:
        self.driver_enable(1 - self.idle_level)
        self.uart.write(frame, length)
        self._start_timer(length * self.character_us)
        self._sent.arm(ticks_us(), length * self.character_us)

    def _on_idle(self, _: object) -> None:
        self._idle_at, self._idle_count = ticks_us(), self.uart.any()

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
