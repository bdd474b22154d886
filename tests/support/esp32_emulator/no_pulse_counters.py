"""A boot.py that gives `machine.Counter` and `Encoder` a unit which counts nothing.

The emulator has no pulse counters, and the chip panics at the first access to their registers.
"""

import machine


class _Unit:
    def __init__(self, *_, **__):
        pass

    def value(self, *_, **__):
        return 0

    init = irq = start = deinit = value
    IGNORE = INCREMENT = DECREMENT = HOLD = REVERSE = IRQ_MIN = IRQ_MAX = 0


machine.Counter._PCNT = machine.Encoder._PCNT = _Unit
