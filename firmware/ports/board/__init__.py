"""What all boards share. A chip's port adds its pins, its network interface and its watchdog."""

import select
import time

from machine import WDT, Pin, reset

from compat import TYPE_CHECKING, Buffer, const
from core.clock import YEAR_2000
from core.loop import Loop
from ports.board.usb import UsbSerial

if TYPE_CHECKING:
    from typing import Any

    from inputs import Signal
    from ports.board.network import Network
    from ports.board.sampler import Sampler
    from ports.board.uart import UartLine
    from ports.board.wire_pins import WirePins
    from ports.interface import Closeable, ServerSocket

BACKLOG = const(2)  # lwIP has five connections in all


class BoardPort:
    save_interval_ms = 300_000  # docs/storage.md has the arithmetic of the flash's wear
    max_frames = 32
    records_per_tick = 1
    keeps_time = False
    restarted_ms: int | None = None  # the ticks at the start, if a failure has caused it
    wires: "Closeable | None" = None
    watchdog_ms: int  # a chip's port sets it

    def __init__(self) -> None:
        poller: Any = select.poll()
        self.loop = Loop(poller)
        self.warnings: list[str] = []
        self.wiring: dict[str, Any] = {}  # the board's file
        self.sampler: Sampler | None = None
        self._line: UartLine | None = None
        self._watchdog: Any = None

    # For a chip's port to supply

    def start_sampler(self, gpios: list[int], active_low: bool) -> "Sampler":
        raise NotImplementedError

    def open_uart(self, settings: "dict[str, Any]") -> "UartLine":
        raise NotImplementedError

    def wire_pins(self) -> "WirePins":
        raise NotImplementedError

    def stop_watchdog(self) -> None:
        raise NotImplementedError

    def system_memory(self) -> dict[str, int]:
        """Return figures of the memory outside MicroPython's heap, if the chip has such."""
        return {}

    def is_system_memory_low(self) -> bool:
        """Return whether the lack of that memory may explain a driver's error."""
        return False

    def has_heap_starved_system(self) -> bool:
        """Return whether the heap has grown into that memory, and cannot give it back."""
        return False

    # For the rest of the firmware

    def reset(self) -> None:
        reset()

    def start_watchdog(self) -> None:
        self._watchdog = WDT(timeout=self.watchdog_ms)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def usb(self) -> UsbSerial:
        return UsbSerial()

    def button(self) -> "Any":
        """Return the service button's pin, or None if the board has none."""
        gpio = self.wiring["button"]
        return None if gpio is None else Pin(gpio, Pin.IN, Pin.PULL_UP)

    def led(self) -> "Any":
        """Return the fault LED's pin, switched off, or None if the board has none."""
        gpio = self.wiring["led"]
        return None if gpio is None else Pin(gpio, Pin.OUT, value=0)

    def light(self, led: int | str | None) -> None:
        """Switch an LED on, if the board has that pin."""
        try:
            Pin(led, Pin.OUT, value=1)
        except (TypeError, ValueError):
            pass

    def open_network(self, settings: "dict[str, Any]") -> "Network | None":
        """Switch the network interface on, unless it is Wi-Fi and no network is named."""
        if not settings["ssid"]:
            return None
        from ports.board.network import Network, start_radio

        return Network(start_radio(), settings)

    def listen(self, host: str, port: int) -> "ServerSocket":
        from ports.sockets import TcpServer

        return TcpServer(host, port, BACKLOG)

    def serial_line(self, settings: "dict[str, Any]") -> "UartLine":
        self._line = self.open_uart(settings)
        return self._line

    def open_map(self, path: str) -> "Any":
        return open(path, "rb")

    def warn(self, sentence: str) -> None:
        """Keep the last few warnings for `info`, since no host may be connected yet."""
        self.warnings = self.warnings[-3:] + [sentence]

    def unix_time(self) -> int:
        return int(time.time()) + (YEAR_2000 if time.gmtime(0)[0] == 2000 else 0)

    def signals(self, count: int) -> "list[Signal]":
        if not self.sampler and self.wiring["inputs"]:
            self.sampler = self.start_sampler(self.wiring["inputs"], self.wiring["active_low"])
        return list(self.sampler.signals[:count]) if self.sampler else []

    def switches(self, count: int) -> "tuple[list[Any], int]":
        gpios, active_low = self.wiring["inputs"][:count], self.wiring["active_low"]
        return [input_pin(gpio, active_low) for gpio in gpios], int(not active_low)

    def refresh_signals(self) -> bool:
        return self.sampler.refresh() if self.sampler else False

    def count_into(self, counters: Buffer, mask: Buffer, scanned: int) -> None:
        if self.sampler:
            self.sampler.count_into(counters, mask, scanned)

    def stop_sampler(self) -> None:
        if self.sampler:
            self.sampler.close()
            self.sampler = None

    def close(self) -> None:
        """Leave the chip as the REPL expects it."""
        if self.wires:
            self.wires.close()
        self.stop_watchdog()
        if self._line:
            self._line.close()
        self.stop_sampler()


def input_pin(gpio: int, active_low: bool) -> "Any":
    """Make a pin an input, pulled to the level of an open contact."""
    return Pin(gpio, Pin.IN, Pin.PULL_UP if active_low else Pin.PULL_DOWN)
