"""Digital inputs. A `Signal` says what happened on a wire, and a `Channel` makes a value of it.

`Signal` is the interface to the hardware. A port gives one for each input that has a pin, the
others get a simulated one, and everything above them is the same.
"""

# What an input measures.
PLAIN = 0  # slow pulses, with or without debounce
COUNT = 1
PERIOD = 2
FREQUENCY = 3
ENCODER = 4

FAST_INPUTS = 8  # the first ones, which have all of these modes
ENCODER_PAIRS = (2, 4, 6)  # DI3 with DI4, DI5 with DI6, DI7 with DI8

DEBOUNCE_US = 12_000  # a level counts once it has held this long
SHORTEST_PLAIN_US = 1000
SHORTEST_FAST_US = 5

WIRED_INPUT_ERROR = "input {} is wired to a pin, so only that pin can drive it"


class Signal:
    """One input's wire. `scan` adds to `edges` and `steps`; the `Channel` clears them.

    The first values stand in the class, so that an input takes RAM only for those that it changes.
    """

    level = 0  # 1 is closed
    needs_scan = False
    edges = 0  # closing edges
    steps = 0  # an encoder's quarter cycles, signed; its two signals' steps add up
    period_ms = 0  # between the last two closing edges, in mode PERIOD

    def configure(self, mode: int, debounce: bool) -> None:
        """Prepare to measure in this mode."""
        raise NotImplementedError

    def reset_period(self) -> None:
        """Make `period_ms` 0 until two more edges were seen."""
        raise NotImplementedError

    def scan(self, elapsed_us: int) -> int:
        """Update `edges`, `steps` and `period_ms`, and return the time covered.

        A simulated signal covers the time that it is given. A real one, in mode FREQUENCY, covers
        the time since its last scan, whatever the device's clock says.
        """
        raise NotImplementedError
