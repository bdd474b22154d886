"""What the ESP32's timer runs must not allocate: a collection would stop the sampling."""

import subprocess

from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from tests.support import needs_micropython

# These stand-ins allocate nothing themselves. The unix port keeps a frame off the heap up to
# 11 words, as a board does.
SCRIPT = """
import gc, sys, time
sys.path.insert(0, sys.argv[1])
class Hardware:
    IN = OUT = PULL_UP = PULL_DOWN = PERIODIC = FALLING = RISING = 0
    def __init__(self, *_, **__): pass
    def value(self, value): return 0
    def init(self, **options): Hardware.options = options
class machine:
    Pin = Timer = WDT = UART = Counter = Encoder = reset = freq = Hardware
    mem32 = {0x3FF4403C: 0, 0x3FF44040: 0, 0x3FF5A00C: 0}
    HEAP_DATA, idf_heap_info = 4, lambda capabilities: [(0, 0, 0, 0)]
sys.modules["machine"] = sys.modules["esp32"] = machine
from ports.esp32 import Esp32Port

port = Esp32Port()
port.wiring = {"inputs": list(range(12, 20)) + [21, 22], "active_low": True}
port.signals(10)
tick = Hardware.options["callback"]

def allocated():
    time.sleep_ms(3)  # so that it fills a gap too
    gc.collect()
    before = gc.mem_alloc()
    for _ in range(20):
        tick(None)
        time.sleep_us(500)
    return gc.mem_alloc() - before

print(allocated(), port.sampler.gaps > 0)
"""


@needs_micropython
def test_a_tick_allocates_nothing():
    printed = subprocess.check_output([*find_runtime(), "-c", SCRIPT, FIRMWARE], text=True)
    assert printed.split() == ["0", "True"]
