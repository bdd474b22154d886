"""The classic ESP32. It has no hard interrupts, so a soft timer samples its inputs."""

import gc

import esp32
from machine import WDT, freq, mem32

from compat import TYPE_CHECKING, Bytes, const
from core import heap
from core.linked import start_up_only
from ports.board import BoardPort
from ports.board.littlefs import remount
from ports.board.uart import UartLine
from ports.board.usb import UsbSerial
from ports.esp32.ticker import Ticker

if TYPE_CHECKING:
    from typing import Any

    from core.loop import Loop
    from ports.board.sampler import Sampler
    from ports.board.wire_pins import WirePins

_CPU_HZ = const(240_000_000)  # the stock image starts at 160 MHz
_EFUSE_WORD_3 = const(0x3FF5A00C)
_SPEED_IS_RATED = const(1 << 13)
_RATED_160_MHZ = const(1 << 12)  # else 240
_RMT_DIVIDER = const(240)  # of 80 MHz, for ticks of 3 µs
_RMT_TICK_US = const(3)
_RMT_MAX_TICKS = const(32767)  # of one pulse
_DRIVER_MARGIN_US = const(300)  # for the UART's driver to start; the shortest frame gap is 1750
_LOW_MEMORY = const(4096)  # bytes in ESP-IDF's largest free block
_UART0_STATUS = const(0x3FF4001C)
_FIFO_SIZE = const(127)
_LONGEST_WATCHDOG_MS = const(1_000_000_000)  # 11.6 days; four times it must fit in 32 bits
_WRITE_SIZE = const(32)  # of littlefs, as MicroPython mounts it


@start_up_only
def remount_flash() -> None:
    for partition in esp32.Partition.find(esp32.Partition.TYPE_DATA, label="vfs"):
        remount(partition, _WRITE_SIZE)


class Esp32Port(BoardPort):
    # littlefs makes many small reads, and each goes through the flash's driver.
    watchdog_ms = 30_000

    def __init__(self) -> None:
        super().__init__()
        if mem32[_EFUSE_WORD_3] & (_SPEED_IS_RATED | _RATED_160_MHZ) == _SPEED_IS_RATED:
            freq(_CPU_HZ)
        self._ticker = Ticker(self.loop.stop)
        self._first_heap_size = self._heap_size()

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.esp32.pins import TimerSampler

        return TimerSampler(self._ticker, gpios, active_low)

    @start_up_only
    def wire_pins(self) -> "WirePins":
        from ports.esp32.wire_pins import Esp32WirePins

        return Esp32WirePins(self._ticker)

    def open_uart(self, settings: "dict[str, Any]") -> UartLine:
        return _Line(self.loop, settings)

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

    def has_heap_starved_system(self) -> bool:
        if not self.is_system_memory_low():
            return False
        gc.collect()  # which gives an empty part of the heap back
        return self._heap_size() > self._first_heap_size + _LOW_MEMORY

    def _heap_size(self) -> int:
        return heap.used() + heap.free() - self.system_memory()["idf_largest_block"]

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
    """The RMT peripheral times the driver enable, so that no pause of the processor delays it.

    This UART has no RS-485 mode in hardware, and MicroPython none in software.

    `timeout_char` must stay 0. Only then does the driver hand over each byte as it comes, and not
    120 at a time, which would look like the gaps between frames.
    """

    spare_bytes = 520  # ESP-IDF's ring has an overhead

    def __init__(self, loop: "Loop", settings: "dict[str, Any]") -> None:
        super().__init__(loop, settings)
        if self.driver_enable:
            self._rmt = esp32.RMT(
                0, pin=self.driver_enable, clock_div=_RMT_DIVIDER, idle_level=self.idle_level
            )
            self._rmt.write_pulses(1, (self.idle_level,))  # 1.28 is low until the first pulse

    def send_with_driver(self, frame: Bytes, length: int) -> None:
        ticks = (length * self.character_us + _DRIVER_MARGIN_US) // _RMT_TICK_US
        pulses = ticks // _RMT_MAX_TICKS + 1
        self._start_both(ticks // pulses + 1, (1 - self.idle_level,) * pulses, frame, length)

    def _start_both(self, ticks: int, levels: tuple[int, ...], frame: Bytes, length: int) -> None:
        # No allocation and no jump lies between the two, so no collection and no timer can.
        self._rmt.write_pulses(ticks, levels)
        self.uart.write(frame, length)

    def close(self) -> None:
        if self.driver_enable:
            self._rmt.wait_done(timeout=5000)  # ESP-IDF 5.5.1 can panic if it is stopped sooner
            self._rmt.deinit()
        super().close()
