"""What RTU and ASCII share: the framers' base class, and the character time."""

from compat import Buffer, Bytes

IDLE = -1
MAX_NOISE = 8  # the bytes that a fault may put before a reply


def character_us(baud: int, line_format: str) -> int:
    """Return how long a character of a format such as 8N1 takes, rounded up."""
    bits = 1 + int(line_format[0]) + (line_format[1] != "N") + int(line_format[2])
    return (bits * 1_000_000 + baud - 1) // baud


class SerialFramer:
    """Finds requests in the bytes of a line, and frames replies. Times are `ticks_us` values."""

    message: Buffer
    frame: bytearray

    def feed(self, data: Bytes, start: int, end: int, now: int) -> int:
        """Take bytes that had arrived by `now`. Return how far it got; call `take` before more."""
        raise NotImplementedError

    def take(self, now: int) -> int:
        """Return the size of a whole request in `message`, or why one was dropped, or else 0.

        All bytes that had arrived by `now` must have been fed. Call it until it returns 0.
        """
        raise NotImplementedError

    def raw_frame(self) -> bytes:
        """Return the frame that `take` last reported, as it was received."""
        raise NotImplementedError

    def wait_us(self, now: int) -> int:
        """Return the time until silence ends the current frame, or IDLE if there is none."""
        raise NotImplementedError

    def build_frame(self, size: int) -> int:
        """Frame the reply in `message`. Return its length in `frame`."""
        raise NotImplementedError
