"""Where each pin is on the headers of the boards that we know."""

from dataclasses import dataclass

from modtwin.boards.chips import ESP32, RP2040, Chip


@dataclass(frozen=True)
class HeaderPin:
    position: str  # such as "9" or "J2-7"
    signal: int | str  # a GPIO number, or the name of any other pin


@dataclass(frozen=True)
class Header:
    """Two rows of pins, each from top to bottom, as seen from the side with the components."""

    name: str
    title: str
    chip: Chip
    usb_at_top: bool
    left: tuple[HeaderPin, ...]
    right: tuple[HeaderPin, ...]

    def position(self, gpio: int) -> str | None:
        """Return a GPIO's position, or None if the board does not bring it out."""
        return next((pin.position for pin in self.left + self.right if pin.signal == gpio), None)


def _row(signals: str, prefix: str = "", first: int = 1, step: int = 1) -> tuple[HeaderPin, ...]:
    return tuple(
        HeaderPin(f"{prefix}{first + step * index}", int(signal) if signal.isdigit() else signal)
        for index, signal in enumerate(signals.split())
    )


_PICO = Header(
    "pico",
    "The 40 pins of a Pico, a Pico W or a W5500-EVB-Pico",
    RP2040,
    usb_at_top=True,
    left=_row("0 1 GND 2 3 4 5 GND 6 7 8 9 GND 10 11 12 13 GND 14 15"),
    right=_row(
        "VBUS VSYS GND 3V3_EN 3V3 ADC_VREF 28 AGND 27 26 RUN 22 GND 21 20 19 18 GND 17 16",
        first=40,
        step=-1,
    ),
)
_DEVKITC = Header(
    "esp32-devkitc",
    "The 38 pins of Espressif's ESP32-DevKitC V4 (other DevKits differ)",
    ESP32,
    usb_at_top=False,
    left=_row("3V3 EN 36 39 34 35 32 33 25 26 27 14 12 GND 13 9 10 11 5V", "J2-"),
    right=_row("GND 23 22 1 3 21 GND 19 18 5 17 16 4 0 2 15 8 7 6", "J3-"),
)
# Its pins have no agreed numbers, so these count down the left and the right row.
_DEVKIT_V1 = Header(
    "esp32-devkit-v1",
    "The 30 pins of DOIT's ESP32 DevKit V1 (other DevKits differ)",
    ESP32,
    usb_at_top=False,
    left=_row("EN 36 39 34 35 32 33 25 26 27 14 12 13 GND VIN", "L"),
    right=_row("23 22 1 3 21 19 18 5 17 16 4 2 15 GND 3V3", "R"),
)
HEADERS = {header.name: header for header in (_PICO, _DEVKITC, _DEVKIT_V1)}
