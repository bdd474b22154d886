"""`python -m bench [pc] [plant] [panel] [maps] [wear] [chip] [esp32] [scenario]`; else all."""

import sys

from bench import chip, devices, esp32, maps, panel, plant, scenario, wear

_PARTS = {"pc": devices, "plant": plant, "panel": panel, "maps": maps, "wear": wear, "chip": chip}
_PARTS |= {"esp32": esp32, "scenario": scenario}
for name, part in _PARTS.items():
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
