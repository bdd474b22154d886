"""An emulated RP2040 board that runs stock MicroPython.

rp2040py supplies the processor. The modules here correct its peripherals from the datasheet, and
wire them to the test. They reach into its internals, which is why its version is pinned.
"""

from .chip import Chip
from .images import official_image
from .usb import GuestError
from .wifi import WIFI_PASSWORD, WIFI_SSID

__all__ = ["WIFI_PASSWORD", "WIFI_SSID", "Chip", "GuestError", "official_image"]
