"""What wires need of a chip and of a device. Only the type checker reads this file."""

from collections.abc import Callable
from typing import Protocol

from modbus.image import Image
from world import World


class Device(Protocol):
    image: Image
    world: World

    def tick(self, elapsed_ms: int) -> None: ...


class Counter(Protocol):
    def read(self) -> int:
        """Return the count since the last call."""


class OutputPin(Protocol):
    def switch(self, on: bool) -> None: ...
    def modulate(self, hertz: int, duty: int) -> None:
        """Have the hardware make pulses. `duty` is the share of the time on, of 65535."""


class Pins(Protocol):
    """A chip's hardware. The host has checked that each pin is free, and can do its job."""

    def contact(self, gpio: int, active_low: bool) -> Callable[[], int]:
        """Return a reader of the pin's level."""

    def voltmeter(self, gpio: int) -> Callable[[], int]:
        """Return a reader of the pin's voltage, in millivolts."""

    def edge_counter(self, gpio: int, active_low: bool, debounce_ms: int) -> Counter:
        """Return a counter of closing edges."""

    def quadrature_counter(self, gpio_a: int, gpio_b: int, active_low: bool) -> Counter:
        """Return a counter of quarter cycles, which counts up when A leads."""

    def output_pin(self, gpio: int, active_low: bool) -> OutputPin:
        """Return an output, switched off."""

    def close(self) -> None:
        """Switch every output off, and stop the counters."""


class Input(Protocol):
    def poll(self, now_ms: int) -> bool:
        """Bring the wire's value up to date. Return whether it was written."""


class Output(Protocol):
    def drive(self, now_ms: int) -> None: ...
    def switch_off(self) -> None:
        """Switch the pin off until the next `drive`."""
