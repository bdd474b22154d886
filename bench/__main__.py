"""`python -m bench [pc] [plant] [wear] [chip]`; with none, all."""

import sys

from bench import chip, plant, unix_port, wear

for name, part in (("pc", unix_port), ("plant", plant), ("wear", wear), ("chip", chip)):
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
