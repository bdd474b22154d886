"""The fault LED and the service button."""

from machine import Pin

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from typing import Any

    from devices import Device

_BOUNCE_MS = const(30)
_ASK_MS = const(100)  # how often the device is asked what its LED should do


class Front:
    def __init__(self, wiring: "dict[str, Any]", device: "Device") -> None:
        self._device = device
        led, button = wiring["led"], wiring["button"]
        self._led = None if led is None else Pin(led, Pin.OUT, value=0)
        self._button = None if button is None else Pin(button, Pin.IN, Pin.PULL_UP)
        self._blink = (0, 0)
        self._asked = self._pressed = ticks_ms()
        self._held = False

    def attend(self) -> None:
        now = ticks_ms()
        if self._led:
            if ticks_diff(now, self._asked) >= _ASK_MS:
                self._asked, self._blink = now, self._device.fault_blink()
            on_ms, off_ms = self._blink
            self._led(on_ms and now % (on_ms + off_ms) < on_ms)
        if self._button and self._held == bool(self._button()):
            self._held = not self._held
            held_ms, self._pressed = ticks_diff(now, self._pressed), now
            if not self._held and held_ms >= _BOUNCE_MS:
                self._device.button_pressed(held_ms)
