"""Filters a ring of samples of all pins. Only boards have pins, so it exists in viper alone."""

import micropython
from micropython import const

# The state: these words, then a row for each bit of a sample. ports/board/sampler.py shares it.
_TAIL = const(0)  # the next sample in the ring
_NOW = const(1)  # its number
_WIRES = const(2)  # the last sample
_LEVELS = const(3)  # after the filter
_FILTERED = const(4)  # which bits are followed edge by edge
_USED = const(5)
_INVERT = const(6)
_ROWS = const(8)
_ROW = const(5)
_HOLD = const(0)  # the samples for which a level must hold
_SINCE = const(1)  # the sample of the last change
_EDGES = const(2)
_CLOSED = const(3)  # the sample of the last closing edge, or -1
_PERIOD = const(4)

_WRAP = const(0x3FFFFFFF)


@micropython.viper
def filter_samples(state: ptr32, ring: ptr32, size: int, head: int) -> int:
    """Take the samples up to `head`. Returns the bits that have a new level or new edges."""
    tail = state[_TAIL]
    now = state[_NOW]
    wires = state[_WIRES]
    levels = state[_LEVELS]
    filtered = state[_FILTERED]
    used = state[_USED]
    invert = state[_INVERT]
    news = 0
    while tail != head:
        sample = (ring[tail] ^ invert) & used
        changed = sample ^ wires
        wires = sample
        unsettled = (sample ^ levels) & filtered
        bit = 1
        row = _ROWS
        while unsettled:
            if unsettled & bit:
                unsettled ^= bit
                if changed & bit:
                    state[row + _SINCE] = now
                since = state[row + _SINCE]
                if (now - since & _WRAP) + 1 >= state[row + _HOLD]:
                    levels ^= bit
                    news |= bit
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
    unfiltered = (wires ^ levels) & (used ^ filtered)
    state[_TAIL] = tail
    state[_NOW] = now
    state[_WIRES] = wires
    state[_LEVELS] = levels ^ unfiltered
    return news | unfiltered
