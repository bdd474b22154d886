"""`esp32`."""

from silicon import chip

HEAP_DATA = 4


class RMT:
    """As in 1.28: the pin is low until the first pulses have ended."""

    def __init__(self, channel, *, pin, clock_div, idle_level):
        assert 1 <= clock_div <= 255
        self._pin, self._clock_div, self._idle_level = pin, clock_div, idle_level
        self._end = 0
        pin(0)

    def write_pulses(self, ticks, levels):
        assert 0 < ticks <= 32767
        assert len(set(levels)) == 1, "the others are not modelled"
        start = max(chip.now, self._end)
        self._end = start + len(levels) * ticks * self._clock_div // 80
        if start == chip.now:
            self._pin(levels[0])
        else:
            chip.at(start, lambda: self._pin(levels[0]))
        chip.at(self._end, lambda: self._pin(self._idle_level))

    def wait_done(self, *, timeout):
        chip.spend(min(max(0, self._end - chip.now), 1000 * timeout))

    def deinit(self):
        assert chip.now >= self._end


def idf_heap_info(capabilities):
    """Each region's size, free bytes, largest free block and lowest free bytes."""
    taken = 17_000 if chip.heap_has_grown else 0
    return [(15_072, 300, 200, 100), (113_840, 20_000 - taken, 18_000 - taken, 17_000 - taken)]


class Partition:
    TYPE_DATA = 1

    @staticmethod
    def find(kind, *, label):
        """The stand-in's files are in a folder of the PC."""
        return []
