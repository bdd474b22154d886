"""`python -m bench [pc] [wear] [chip]`; with none, all."""

import sys

from bench import chip, unix_port, wear

for name, part in (("pc", unix_port), ("wear", wear), ("chip", chip)):
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
