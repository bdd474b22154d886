"""The classic ESP32. It has no hard interrupts, so one soft timer does all that cannot wait."""

import esp32
from machine import WDT, freq, mem32

from compat import TYPE_CHECKING, const
from ports.board import BoardPort
from ports.board.uart import UartLine
from ports.board.usb import UsbSerial
from ports.esp32.ticker import TICK_US, Ticker

if TYPE_CHECKING:
    from typing import Any

    from ports.board.sampler import Sampler

_CPU_HZ = const(240_000_000)  # the stock image starts at 160 MHz
_EFUSE_WORD_3 = const(0x3FF5A00C)
_SPEED_IS_RATED = const(1 << 13)
_RATED_160_MHZ = const(1 << 12)  # else 240
_LOW_MEMORY = const(4096)  # bytes in ESP-IDF's largest free block
_UART0_STATUS = const(0x3FF4001C)
_FIFO_SIZE = const(127)
_LONGEST_WATCHDOG_MS = const(1_000_000_000)  # 11.6 days; four times it must fit in 32 bits


class Esp32Port(BoardPort):
    # Among 300 log files, a write can take littlefs 115,000 reads, each through the flash's driver.
    watchdog_ms = 30_000

    def __init__(self) -> None:
        super().__init__()
        if mem32[_EFUSE_WORD_3] & (_SPEED_IS_RATED | _RATED_160_MHZ) == _SPEED_IS_RATED:
            freq(_CPU_HZ)
        self._ticker = Ticker(self.loop.stop)

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.esp32.pins import TimerSampler

        return TimerSampler(self._ticker, gpios, active_low)

    def open_uart(self, settings: "dict[str, Any]") -> UartLine:
        line = _Line(self.loop, settings)
        self._ticker.jobs.append(line.release_if_sent)
        return line

    def system_memory(self) -> dict[str, int]:
        """Return what is free in ESP-IDF's heap, from which Wi-Fi and the drivers allocate."""
        regions = esp32.idf_heap_info(esp32.HEAP_DATA)
        return {
            "idf_free": sum([free for _, free, _, _ in regions]),
            "idf_largest_block": max([largest for _, _, largest, _ in regions]),
        }

    def is_system_memory_low(self) -> bool:
        """Return whether ESP-IDF is short of memory. Its drivers then report EPERM or EIO."""
        return self.system_memory()["idf_largest_block"] < _LOW_MEMORY

    def usb(self) -> UsbSerial:
        return _UsbBridge()

    def stop_watchdog(self) -> None:
        """It cannot be stopped, and outlives a soft reset. It can be given a new timeout."""
        if self._watchdog:
            WDT(timeout=_LONGEST_WATCHDOG_MS).feed()

    def close(self) -> None:
        self._ticker.close()
        super().close()


class _UsbBridge(UsbSerial):
    """UART 0, at 115200 baud. A write of more than its FIFO holds would stop all else."""

    def room(self) -> int:
        queued: int = mem32[_UART0_STATUS] >> 16 & 0xFF
        return max(0, _FIFO_SIZE - queued)


class _Line(UartLine):
    """The loop releases the bus on time if it is free, and the ticker if the loop is busy.

    `timeout_char` must stay 0. Only then does the driver hand over each byte as it comes, and not
    120 at a time, which would look like the gaps between frames.
    """

    spare_bytes = 520  # ESP-IDF's ring has an overhead
    _sending = False

    def release_after(self, delay_us: int) -> None:
        self._sending = True
        super().release_after(max(0, delay_us - TICK_US))  # poll may return a tick late

    def release_if_sent(self) -> None:
        if self._sending and self.uart.txdone():
            self._sending = False
            self.driver_enable(self.idle_level)

    def _release(self) -> None:
        self.release_if_sent()
        if self._sending:
            super().release_after(0)
