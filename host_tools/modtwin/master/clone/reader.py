"""Sends a clone's requests, with a pause between them. A refusal is returned, not raised."""

import time
from collections.abc import Callable

from modtwin.maps.register import BIT_TABLES
from modtwin.master import pdu
from modtwin.master.client import Master, NoReply, Refused

SILENCE = 0  # in place of an exception code

_TRY_AGAIN = (5, 6, 11)  # acknowledge, busy, and a gateway that got no reply
_MAX_TRIES = 3


class Reader:
    def __init__(self, master: Master, pause_s: float) -> None:
        self.master = master
        self.requests = self.silences = 0
        self._pause_s = pause_s

    def read(self, table: str, address: int, quantity: int) -> bytes | int:
        """Return a word for each address, or an exception code, or SILENCE."""
        return self._paced(lambda: self.master.read_words(table, address, quantity, "it"))

    def ask(self, request: bytes) -> bytes | int:
        """Return a reply's PDU, or an exception code, or SILENCE."""
        return self._paced(lambda: self.master.request(request, "it") or b"")

    def _paced(self, request: Callable[[], bytes]) -> bytes | int:
        for _ in range(_MAX_TRIES):
            time.sleep(self._pause_s if self.requests else 0)
            self.requests += 1
            try:
                return request()
            except Refused as refusal:
                if refusal.code not in _TRY_AGAIN:
                    return refusal.code
            except NoReply:
                break
        self.silences += 1
        return SILENCE


def max_quantity(table: str) -> int:
    """Return the specification's limit for a read."""
    return pdu.MAX_READ_BITS if table in BIT_TABLES else pdu.MAX_READ_REGISTERS
