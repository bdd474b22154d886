"""`time`, with a board's 30-bit ticks, which wrap 0.3 s in. Reading them takes a moment."""

from silicon import chip

_PERIOD = 1 << 30


def ticks_us():
    chip.spend(5)
    chip.run_pending()
    return (chip.now - 300_000) % _PERIOD


def ticks_ms():
    return (chip.now // 1000 - 300) % _PERIOD


def ticks_add(ticks, delta):
    return (ticks + delta) % _PERIOD


def ticks_diff(later, earlier):
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def time():
    return chip.now // 1_000_000


def gmtime(seconds):
    assert seconds == 0
    return (2000, 1, 1, 0, 0, 0, 5, 1)
