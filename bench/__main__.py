"""`python -m bench [pc] [plant] [panel] [maps] [wear] [chip]`; with none, all."""

import sys

from bench import chip, devices, maps, panel, plant, wear

_PARTS = {"pc": devices, "plant": plant, "panel": panel, "maps": maps, "wear": wear, "chip": chip}
for name, part in _PARTS.items():
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
