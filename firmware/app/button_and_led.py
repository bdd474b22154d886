"""Connects a board's service button and fault LED to its device."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from collections.abc import Callable

    from devices import Device

_BOUNCE_MS = const(30)
_PATTERN_UPDATE_MS = const(100)


class ButtonAndLed:
    def __init__(
        self,
        button: "Callable[[], int] | None",
        led: "Callable[[int], None] | None",
        device: "Device",
    ) -> None:
        """`button` reads 0 while it is pressed. A board may lack either pin."""
        self._button, self._led, self._device = button, led, device
        self._pattern = (0, 0)
        self._pattern_ms = self._button_moved_ms = ticks_ms()
        self._is_pressed = False

    def run_due(self) -> None:
        now = ticks_ms()
        if self._led:
            if ticks_diff(now, self._pattern_ms) >= _PATTERN_UPDATE_MS:
                self._pattern_ms, self._pattern = now, self._device.fault_blink()
            on_ms, off_ms = self._pattern
            self._led(on_ms and now % (on_ms + off_ms) < on_ms)
        if self._button and self._is_pressed == bool(self._button()):
            self._is_pressed = not self._is_pressed
            held_ms, self._button_moved_ms = ticks_diff(now, self._button_moved_ms), now
            if not self._is_pressed and held_ms >= _BOUNCE_MS:
                self._device.button_pressed(held_ms)
