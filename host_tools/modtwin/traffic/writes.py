"""What masters have written, by name and value."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.register import Value
from modtwin.master.pdu import words_of_bits
from modtwin.traffic.decoder import registers_at
from modtwin.traffic.feed import Feed, Frame

_WRITES = (5, 6, 15, 16, 22, 23)


class Write(NamedTuple):
    """One value that a master has written. It is None if only the device knows the result."""

    name: str
    value: Value | None


class WriteFeed:
    """Collects one device's write requests, as PDUs."""

    def __init__(self, request: Callable[..., Any], on_board: bool) -> None:
        self._request = request
        self._frames = Feed(request) if on_board else None  # it has no RAM for a log of its own
        self._requests: list[bytes] = []
        self._asked: dict[str, bytes] = {}  # on a board: each master's last write

    def fetch(self) -> list[bytes]:
        """Return all the requests so far. Raises ModtwinError if one was lost."""
        if self._frames:
            self._requests += self._confirmed(self._frames.fetch())
            if self._frames.lost:
                raise ModtwinError("the board has lost frames; call writes() more often")
            return self._requests
        while page := self._request("writes", since=len(self._requests)):
            if page["first"] != len(self._requests):
                raise ModtwinError("the twin has dropped its oldest writes; call writes() sooner")
            if not page["requests"]:
                return self._requests
            self._requests += map(bytes.fromhex, page["requests"])
        raise ModtwinError("the twin does not record; start it with record=True, or call record()")

    def _confirmed(self, frames: list[Frame]) -> Iterator[bytes]:
        """Yield the write requests that got a normal reply."""
        for frame in frames:
            master, pdu = frame.port + frame.peer, frame.message[1:]
            if frame.direction == "request" and pdu and pdu[0] in _WRITES:
                self._asked[master] = pdu
            elif (request := self._asked.pop(master, None)) and request[:1] == pdu[:1]:
                yield request


def decode_writes(model: Model | None, requests: Iterable[bytes]) -> list[Write]:
    return [write for pdu in requests for write in _decode(model, pdu)]


def _decode(model: Model | None, pdu: bytes) -> Iterator[Write]:
    function = pdu[0]
    table = "coil" if function in (5, 15) else "holding"
    address, data = _address_and_words(pdu)
    whole = [
        register
        for register in registers_at(model, table, address, len(data) // 2)
        if address <= register.address <= address + (len(data) - register.size) // 2
    ]
    named = {at for r in whole for at in range(r.address, r.address + r.count)}
    found = [
        (r.address, r.name, r.show(data[2 * (r.address - address) :][: r.size]))
        for r in whole
        if r.writable
    ]
    found += [
        (at, f"{table}{at}", int.from_bytes(data[2 * (at - address) :][:2]))
        for at in range(address, address + len(data) // 2)
        if at not in named
    ]
    for _, name, value in sorted(found, key=lambda entry: entry[0]):
        yield Write(name, None if function == 22 else value)


def _address_and_words(pdu: bytes) -> tuple[int, bytes]:
    """Return the first address that a request writes, and a word for each address."""
    function, address = pdu[0], int.from_bytes(pdu[1:3])
    if function == 5:
        return address, bytes([0, any(pdu[3:4])])
    if function == 15:
        return address, words_of_bits(pdu[6:], int.from_bytes(pdu[3:5]))
    if function == 22:  # only the device knows the result
        return address, bytes(2)
    if function == 23:
        return int.from_bytes(pdu[5:7]), pdu[10:]
    return address, pdu[3:] if function == 6 else pdu[6:]
