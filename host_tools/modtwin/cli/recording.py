"""Prints what `read --csv` finds, as a table that plays as a scenario."""

import csv
import sys
from datetime import datetime

from modtwin.maps.blank import name_of
from modtwin.maps.own.cells import escape
from modtwin.maps.register import Register


class Recording:
    def __init__(self) -> None:
        self._writer = csv.writer(sys.stdout, lineterminator="\n")
        self._has_header = False

    def print_row(self, found: list[tuple[Register, bytes]]) -> None:
        values = {
            name_of(register) if register.name.isdigit() else register.name: register.show(raw)
            for register, raw in found
        }
        if not self._has_header:
            self._has_header = True
            self._writer.writerow(["time", *map(escape, values)])
        now = datetime.now().astimezone().isoformat(timespec="milliseconds")
        cells = [escape(value) if isinstance(value, str) else value for value in values.values()]
        self._writer.writerow([now, *cells])
        sys.stdout.flush()
