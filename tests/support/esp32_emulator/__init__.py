"""An ESP32 with Wi-Fi on the QEMU fork `lcgamboa/qemu`, which MODTWIN_ESP32_QEMU names.

It has no pulse counters, pull-ups, baud-rate pacing, erase times, cache misses or WPA2, so a time
that is measured on it says little about a board. Each read or write of the flash costs it about
10 ms, however small: it rebuilds its memory map whenever ESP-IDF turns the cache off or on.
So a start takes longer with each file that it opens.
"""

from tests.support.esp32_emulator.image import build_image, official_image, require, why_missing
from tests.support.esp32_emulator.qemu import Esp32
from tests.support.esp32_emulator.twin import WIFI, Esp32Twin

__all__ = ["WIFI", "Esp32", "Esp32Twin", "build_image", "official_image", "require", "why_missing"]
