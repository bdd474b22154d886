"""`python -m bench [pc] [plant] [panel] [maps] [wear] [chip] [esp32]`; with none, all."""

import sys

from bench import chip, devices, esp32, maps, panel, plant, wear

_PARTS = {"pc": devices, "plant": plant, "panel": panel, "maps": maps, "wear": wear, "chip": chip}
_PARTS["esp32"] = esp32
for name, part in _PARTS.items():
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
