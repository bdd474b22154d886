"""Filters a ring of samples of all pins. Only boards have pins, so it exists in viper alone."""

from array import array

import micropython

from compat import TYPE_CHECKING, Buffer, const

if TYPE_CHECKING:
    from typing import Any

    ptr8 = Any
    ptr32 = Any
    uint = int

# The filter's state, in 32-bit words: first these,
_TAIL = const(0)  # where the next sample is in the ring
_NOW = const(1)  # its number
_RAW = const(2)  # the last sample
_LEVELS = const(3)  # after the filter
_FILTERED = const(4)  # which bits are followed edge by edge
_USED = const(5)
_INVERT = const(6)
_ROWS = const(7)
# and then a row for each bit of a sample.
_ROW = const(5)
_HOLD = const(0)  # the number of samples for which a level must hold
_SINCE = const(1)  # the sample of the last change
_EDGES = const(2)
_CLOSED = const(3)  # the sample of the last closing edge, or -1
_PERIOD = const(4)

_BITS = const(30)  # of a sample, so that masks are small integers
_WRAP = const(0x3FFFFFFF)

NOT_COUNTED = const(0x80)  # in an entry of `add_edges_to`


class SampleFilter:
    """Debounces each bit of the samples, counts its closing edges, and times its period."""

    def __init__(self, ring: bytearray, active_low: bool, first_number: int = 0) -> None:
        """The ring has a 32-bit word for each sample. Samples are numbered modulo 2³⁰."""
        self._ring = ring
        self._state = array("i", [0] * (_ROWS + _ROW * _BITS))
        self._state[_INVERT] = (1 << _BITS) - 1 if active_low else 0
        self._state[_NOW] = first_number

    def add(self, bit: int, is_closed: bool) -> None:
        """Start to follow a bit. One that is closed from the start has made no edge."""
        self._state[_USED] |= 1 << bit
        self._state[_RAW] |= is_closed << bit
        self._state[_LEVELS] |= is_closed << bit

    def configure(self, bit: int, counts_edges: bool, hold_samples: int) -> None:
        """Set how long a level must hold. Without `counts_edges`, a bit has only its last level."""
        self._state[_FILTERED] = self._state[_FILTERED] & ~(1 << bit) | counts_edges << bit
        self._state[_ROWS + _ROW * bit + _HOLD] = hold_samples

    def run(self, head: int) -> int:
        """Filter the samples up to `head`. Return the bits that have a new level or new edges."""
        changed: int = _filter_samples(self._state, self._ring, len(self._ring) >> 2, head)
        return changed

    def skip(self, count: int) -> None:
        """Let the time of samples pass that were never taken, so that periods stay true."""
        self._state[_NOW] = self._state[_NOW] + count & _WRAP

    def levels(self) -> int:
        """Return a mask of the closed bits."""
        return self._state[_LEVELS]

    def take_edges(self, bit: int) -> int:
        """Return a bit's closing edges since the last call."""
        at = _ROWS + _ROW * bit + _EDGES
        edges, self._state[at] = self._state[at], 0
        return edges

    def set_edges(self, bit: int, edges: int) -> None:
        """Replace a bit's edges with those that hardware has counted."""
        self._state[_ROWS + _ROW * bit + _EDGES] = edges

    def add_edges_to(self, registers: Buffer, bits: bytearray) -> int:
        """Take the edges of each of `bits`, and add them to its counter. Return the levels.

        The counters have 32 bits, with the low word first. An entry of `bits` that has
        NOT_COUNTED added keeps its edges. Bit n of the result is the level of `bits[n]`.
        """
        levels: int = _add_edges(self._state, registers, bits, len(bits))
        return levels

    def period(self, bit: int) -> int:
        """Return the number of samples between a bit's last two closing edges, or 0."""
        return self._state[_ROWS + _ROW * bit + _PERIOD]

    def reset_period(self, bit: int) -> None:
        self._state[_ROWS + _ROW * bit + _PERIOD] = 0
        self._state[_ROWS + _ROW * bit + _CLOSED] = -1


@micropython.viper  # type: ignore[untyped-decorator]
def _filter_samples(state: ptr32, ring: ptr32, size: int, head: int) -> int:
    tail = state[_TAIL]
    now = state[_NOW]
    raw = state[_RAW]
    levels = state[_LEVELS]
    filtered = state[_FILTERED]
    used = state[_USED]
    invert = state[_INVERT]
    changed = 0
    while tail != head:
        sample = (ring[tail] ^ invert) & used
        toggled = sample ^ raw
        raw = sample
        unsettled = (sample ^ levels) & filtered
        bit = 1
        row = _ROWS
        while unsettled:
            if unsettled & bit:
                unsettled ^= bit
                if toggled & bit:
                    state[row + _SINCE] = now
                since = state[row + _SINCE]
                if (now - since & _WRAP) + 1 >= state[row + _HOLD]:
                    levels ^= bit
                    changed |= bit
                    if sample & bit:
                        state[row + _EDGES] = state[row + _EDGES] + 1
                        if uint(state[row + _CLOSED]) <= uint(_WRAP):
                            state[row + _PERIOD] = since - state[row + _CLOSED] & _WRAP
                        state[row + _CLOSED] = since
            bit <<= 1
            row += _ROW
        now = now + 1 & _WRAP
        tail += 1
        if tail == size:
            tail = 0
    unfiltered = (raw ^ levels) & (used ^ filtered)
    state[_TAIL] = tail
    state[_NOW] = now
    state[_RAW] = raw
    state[_LEVELS] = levels ^ unfiltered
    return int(changed | unfiltered)


@micropython.viper  # type: ignore[untyped-decorator]
def _add_edges(state: ptr32, registers: ptr8, bits: ptr8, count: int) -> int:
    levels = 0
    for index in range(count):
        bit = bits[index] & ~NOT_COUNTED
        levels |= (state[_LEVELS] >> bit & 1) << index
        row = _ROWS + _ROW * bit
        if bit == bits[index] and state[row + _EDGES]:
            at = 4 * index
            total = registers[at + 2] << 24 | registers[at + 3] << 16
            total = (total | registers[at] << 8 | registers[at + 1]) + state[row + _EDGES]
            state[row + _EDGES] = 0
            registers[at] = total >> 8
            registers[at + 1] = total
            registers[at + 2] = total >> 24
            registers[at + 3] = total >> 16
    return levels
