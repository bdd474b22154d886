"""Finds the addresses of one table that answer, and the most that one request may read."""

import heapq
from collections.abc import Callable, Iterable

from modtwin.maps.register import BIT_TABLES
from modtwin.master.clone.reader import SILENCE, Reader, max_quantity
from modtwin.master.pdu import ILLEGAL_FUNCTION, ILLEGAL_VALUE

EVERY_ADDRESS = range(0x10000)
DENSE_END = 256  # a whole table is too slow to search: below this, each address is tried
NEARBY = 32  # and so is each one this near to one that answers
STEPS = (100, 256)  # and each multiple of these

_WIDTHS = (1, 2, 4)  # some devices refuse to read a part of a value


def likely_addresses() -> set[int]:
    multiples = {address for step in STEPS for address in EVERY_ADDRESS[::step]}
    return {*range(DENSE_END), *multiples, *EVERY_ADDRESS[1::1000], EVERY_ADDRESS[-1]}


class TableScan:
    def __init__(self, reader: Reader, table: str, within: range) -> None:
        self.table = table
        self.words: dict[int, bytes] = {}  # by address
        self.has_function = False  # until a reply shows it
        self.refusals: set[int] = set()  # the answers to addresses that it lacks
        self.refuses_parts = False  # of a value of several registers
        self._reader, self._within = reader, within
        self._longest = range(0)  # of the reads that were answered

    def search(self, addresses: Iterable[int], progress: Callable[[float], None]) -> None:
        """Try these addresses, and those near each one that answers."""
        waiting = sorted(addresses)
        seen = set(waiting)
        while waiting:
            address = heapq.heappop(waiting)
            if address not in self.words:
                end = self._read_from(address)
                if self.refusals == {ILLEGAL_FUNCTION} and not self.words:
                    return
                near = [*range(address - NEARBY, address), *range(end, end + NEARBY)]
                for other in near if end > address else ():
                    if other not in seen and other in self._within:
                        seen.add(other)
                        heapq.heappush(waiting, other)
            progress(1 - len(waiting) / len(seen))
        self.has_function = bool(self.words or self.refusals - {SILENCE})

    def limit(self) -> int | None:
        """Return the most that one request may read, or None if the answers do not show it."""
        longest, most = self._longest, max_quantity(self.table)
        if len(longest) == most or longest.stop in self.words:
            return len(longest)
        # The specification checks the quantity before the addresses, so exception 03 tells it too.
        if not longest or longest.start + most > self._within.stop:
            return None

        def is_allowed(quantity: int) -> bool:
            answer = self._reader.read(self.table, longest.start, quantity)
            return answer not in (ILLEGAL_VALUE, SILENCE)

        if self.refusals & {ILLEGAL_VALUE, SILENCE} or is_allowed(most + 1):
            return None
        return _largest(is_allowed, len(longest), most)

    def _read_from(self, address: int) -> int:
        """Read as many addresses as answer in one request. Return the address after them."""
        room = min(self._within.stop - address, max_quantity(self.table))
        for width in self._widths(address):
            if width > room:
                break
            answer = self._read(address, width)
            if isinstance(answer, bytes):
                self.refuses_parts |= width > 1
                return address + width * self._most_values(address, width, room // width)
            if width == 1:
                self.refusals.add(answer)
            if answer in (ILLEGAL_FUNCTION, SILENCE):  # each silence costs a timeout
                break
        return address

    def _widths(self, address: int) -> tuple[int, ...]:
        if self.table in BIT_TABLES:
            return _WIDTHS[:1]
        is_likely = address % STEPS[0] < 2 or self.refuses_parts or address - 1 in self.words
        return _WIDTHS if is_likely else _WIDTHS[:2]

    def _most_values(self, address: int, width: int, most: int) -> int:
        def is_answered(count: int) -> bool:
            return isinstance(self._read(address, width * count), bytes)

        if most == 1 or not is_answered(2):
            return 1
        return _largest(is_answered, 2, most)

    def _read(self, address: int, quantity: int) -> bytes | int:
        answer = self._reader.read(self.table, address, quantity)
        if isinstance(answer, bytes):
            self.words.update((address + at, answer[2 * at : 2 * at + 2]) for at in range(quantity))
            self._longest = max(self._longest, range(address, address + quantity), key=len)
        return answer


def _largest(is_good: Callable[[int], bool], good: int, most: int) -> int:
    """Return the largest number up to `most` that is good, given one that is."""
    if good == most or is_good(most):
        return most
    bad = most
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if is_good(middle) else (good, middle)
    return good
