"""The classic ESP32. It has no hard interrupts, so one soft timer does all that cannot wait."""

from machine import WDT

from compat import TYPE_CHECKING, const
from ports.board import BoardPort
from ports.board.uart import UartLine
from ports.esp32.ticker import TICK_US, Ticker

if TYPE_CHECKING:
    from typing import Any

    from ports.board.sampler import Sampler

_LONGEST_WATCHDOG_MS = const(1_000_000_000)  # 11.6 days; four times it must fit in 32 bits


class Esp32Port(BoardPort):
    # Among 300 log files, a write can take littlefs 115,000 reads, each through the flash's driver.
    watchdog_ms = 30_000

    def __init__(self) -> None:
        super().__init__()
        self._ticker = Ticker(self.loop.stop)

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        from ports.esp32.pins import TimerSampler

        return TimerSampler(self._ticker, gpios, active_low)

    def open_uart(self, settings: "dict[str, Any]") -> UartLine:
        line = _Line(self.loop, settings)
        self._ticker.jobs.append(line.release_if_sent)
        return line

    def stop_watchdog(self) -> None:
        """It cannot be stopped, and outlives a soft reset. It can be given a new timeout."""
        if self._watchdog:
            WDT(timeout=_LONGEST_WATCHDOG_MS).feed()

    def close(self) -> None:
        self._ticker.close()
        super().close()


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
