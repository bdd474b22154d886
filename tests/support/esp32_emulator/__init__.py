"""An ESP32 with Wi-Fi on the QEMU fork `lcgamboa/qemu`, which MODTWIN_ESP32_QEMU names.

It runs in real time, so no time that is measured on it says anything about a board. It has no
pulse counters, pull-ups, baud-rate pacing, erase times or WPA2, and a timer stops once one of its
interrupts is late. Each read or write of the flash takes it 10 ms or more, however small: it
rebuilds its memory map whenever ESP-IDF turns the cache off or on. So a start takes longer with
each file that it opens.
"""

from tests.support.esp32_emulator.image import build_image, official_image, require, why_missing
from tests.support.esp32_emulator.qemu import Esp32
from tests.support.esp32_emulator.twin import WIFI, Esp32Twin

__all__ = ["WIFI", "Esp32", "Esp32Twin", "build_image", "official_image", "require", "why_missing"]
