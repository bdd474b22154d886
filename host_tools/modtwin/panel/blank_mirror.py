"""The panel's copy of the device `blank`, whose registers are the addresses touched so far."""

import re
from itertools import islice

from modtwin.maps.blank import register_at
from modtwin.maps.register import TABLES, Register
from modtwin.panel.mirror import Mirror

_MAX_SHOWN = 10_000  # addresses
_PAGE = 512  # addresses in one request for the image
_RUN = re.compile(r"([a-z]+)([0-9]+)(?:-([0-9]+))?")


class BlankMirror(Mirror):
    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)  # type: ignore[arg-type]
        self.world = [name for name in self.world if not name.startswith((*TABLES, "touched"))]
        self._shown: dict[tuple[str, int], tuple[int, Register]] = {}  # with the first version
        self._pages: dict[int, bytes] = {}

    def added_since(self, version: int) -> list[Register]:
        return [register for since, register in self._shown.values() if since > version]

    def refresh(self) -> None:
        super().refresh()
        self._add_touched()
        before, self._pages = self._pages, {}
        for since, register in self._shown.values():
            page, at = divmod(TABLES.index(register.table) << 16 | register.address, _PAGE)
            if page not in self._pages:
                words = self._request("image", start=2 * _PAGE * page, count=2 * _PAGE)
                self._pages[page] = bytes.fromhex(words)
            raw = self._pages[page][2 * at : 2 * at + 2]
            if since == self.version or raw != before.get(page, b"")[2 * at : 2 * at + 2]:
                self._store(register.name, int.from_bytes(raw), raw)

    def _add_touched(self) -> None:
        runs = _RUN.findall(self._request("get", names=["touched"])["touched"])
        new = (
            (table, address)
            for table, first, last in runs
            for address in range(int(first), int(last or first) + 1)
            if (table, address) not in self._shown
        )
        for place in islice(new, _MAX_SHOWN - len(self._shown)):
            self._shown[place] = self.version, register_at(*place)
