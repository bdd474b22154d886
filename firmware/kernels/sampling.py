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
_CLOSED = const(3)  # the sample of the last closing edge, or _NEVER
_PERIOD = const(4)

_BITS = const(32)  # of a sample. Python would allocate for the top two, so kernels read the masks
_WRAP = const(0x3FFFFFFF)
_NEVER = 0xFFFFFFFF

NOT_COUNTED = const(0x80)  # in an entry of `store`


class SampleFilter:
    """Debounces each bit of the samples, counts its closing edges, and times its period."""

    def __init__(self, ring: bytearray, active_low: bool, first_number: int = 0) -> None:
        """The ring has a 32-bit word for each sample. Samples are numbered modulo 2³⁰."""
        self._ring = ring
        self._state = array("I", bytes(4 * (_ROWS + _ROW * _BITS)))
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

    def run(self, head: int) -> bool:
        """Filter the samples up to `head`. Return whether any bit has a new level or new edges."""
        changed: bool = _filter_samples(self._state, self._ring, len(self._ring) >> 2, head)
        return changed

    def skip(self, count: int) -> None:
        """Let the time of samples pass that were never taken, so that periods stay true."""
        self._state[_NOW] = self._state[_NOW] + count & _WRAP

    def level(self, bit: int) -> int:
        """Return 1 if a bit is closed."""
        level: int = _level(self._state, bit)
        return level

    def take_edges(self, bit: int) -> int:
        """Return a bit's closing edges since the last call."""
        at = _ROWS + _ROW * bit + _EDGES
        edges, self._state[at] = self._state[at], 0
        return edges

    def set_edges(self, bit: int, edges: int) -> None:
        """Replace a bit's edges with those that hardware has counted."""
        self._state[_ROWS + _ROW * bit + _EDGES] = edges

    def store(self, bits: bytearray, counters: Buffer, mask: Buffer) -> None:
        """Move the edges of `bits[n]` to the nth counter, and copy its level to bit n of the mask.

        The counters and the mask are 32-bit registers with the low word first. An entry of `bits`
        that has NOT_COUNTED added keeps its edges.
        """
        _store(self._state, bits, len(bits), counters, mask)

    def period(self, bit: int) -> int:
        """Return the number of samples between a bit's last two closing edges, or 0."""
        return self._state[_ROWS + _ROW * bit + _PERIOD]

    def reset_period(self, bit: int) -> None:
        self._state[_ROWS + _ROW * bit + _PERIOD] = 0
        self._state[_ROWS + _ROW * bit + _CLOSED] = _NEVER


@micropython.viper  # type: ignore[untyped-decorator]
def _filter_samples(state: ptr32, ring: ptr32, size: int, head: int) -> bool:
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
    return bool(changed | unfiltered)


@micropython.viper  # type: ignore[untyped-decorator]
def _level(state: ptr32, bit: int) -> int:
    return int(state[_LEVELS] >> bit & 1)


@micropython.viper  # type: ignore[untyped-decorator]
def _store(state: ptr32, bits: ptr8, count: int, registers: ptr8, mask: ptr8) -> object:
    for index in range(count):
        bit = bits[index] & ~NOT_COUNTED
        at = index >> 3 ^ 1
        mask[at] = mask[at] & ~(1 << (index & 7)) | (state[_LEVELS] >> bit & 1) << (index & 7)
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
    return None  # viper does not take None as an annotation
