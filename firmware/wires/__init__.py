"""*Wires* tie a device's registers and world values to a board's pins. docs/wires.md has the kinds.

The host describes each wire in config.json, as a list that docs/formats.md explains.
"""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms
from wires.target import Target

if TYPE_CHECKING:
    from typing import Any

    from wires.interface import Device, Input, Output, Pins

WIRE_FORMAT = const(1)

_OFF_AFTER_FAILURE_MS = const(1000)  # so that a tick that fails now and then makes no relay chatter


def is_output(kind: str) -> bool:
    return kind.endswith("-out")


class Wires:
    """Reads the input pins before each tick of a device, and drives the output pins after it."""

    def __init__(self, pins: "Pins", entries: "list[Any]") -> None:
        """Switch the outputs off. That is all until `connect`."""
        self._pins = pins
        self._inputs: list[Input] = []
        self._outputs: list[Output] = []
        self._failed_ms: int | None = None
        for _, kind, _, _, parameters, _ in entries:
            if is_output(kind):
                pins.output_pin(*parameters[:2])

    def connect(self, device: "Device", entries: "list[Any]") -> None:
        self._device = device
        for _, kind, name, bit, parameters, fixed_values in entries:
            target = Target(device, name, bit)
            if is_output(kind):
                from wires.outputs import make_output

                self._outputs.append(make_output(kind, target, self._pins, parameters))
            else:
                from wires.inputs import make_input

                self._inputs.append(make_input(kind, target, self._pins, parameters))
                device.world.set(fixed_values)

    def tick(self, elapsed_ms: int) -> None:
        """Tick the device. If that fails, it no longer controls its outputs, so they go off."""
        try:
            self._tick_with_inputs(elapsed_ms)
            self._drive_outputs(ticks_ms())
        except Exception:
            self._switch_off()
            raise

    def close(self) -> None:
        """Switch the outputs off for good. The device can still tick, as it does before a save."""
        self._inputs.clear()
        self._outputs.clear()
        self._pins.close()

    def _tick_with_inputs(self, elapsed_ms: int) -> None:
        try:
            self._poll_inputs(ticks_ms())
        finally:
            self._device.tick(elapsed_ms)

    def _poll_inputs(self, now_ms: int) -> None:
        written = False
        for wire in self._inputs:
            written |= wire.poll(now_ms)
        if written:
            self._device.world.set({})  # this tells the device, as after a test's `set`

    def _drive_outputs(self, now_ms: int) -> None:
        if self._failed_ms is not None:
            if 0 <= ticks_diff(now_ms, self._failed_ms) < _OFF_AFTER_FAILURE_MS:
                return
            self._failed_ms = None
        for wire in self._outputs:
            wire.drive(now_ms)

    def _switch_off(self) -> None:
        self._failed_ms = ticks_ms()
        for wire in self._outputs:
            wire.switch_off()
