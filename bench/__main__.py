"""`python -m bench [pc] [chip]`; with neither, both."""

import sys

from bench import chip, unix_port

for name, part in (("pc", unix_port), ("chip", chip)):
    if name in sys.argv[1:] or not sys.argv[1:]:
        part.main()
