"""Moves the log's ring past records that are never made. Only a very long tick loads this."""

from compat import TYPE_CHECKING, const
from devices.mv210 import records

if TYPE_CHECKING:
    from devices.mv210.ring import Ring
    from modbus.image import Image

# The files repeat as soon as two start with the same record of an interval. That takes at most as
# many intervals as a file has records.
_MAX_PERIOD = const(80)


def skip_intervals(
    ring: "Ring", file: records.GrowingFile, image: "Image", sizes: list[int], max_intervals: int
) -> int:
    """Move the ring on by the files of up to `max_intervals`, and return how many intervals.

    It skips whole periods, after which the open file is as full as it is now. `sizes` has the
    size of each value that an interval records.
    """
    ring_length = ring.final_length(image["log_file_count"])
    if ring.index >= ring_length or file.capacity != image["log_file_size"]:
        return 0
    lengths = [len(records.record(bytes(4), 0, bytes(4), 0, size)) for size in sizes]
    length, files = file.length, 0
    for period in range(1, min(_MAX_PERIOD, max_intervals) + 1):
        for record_length in lengths:
            length += record_length
            if (length & ~7) + records.TRAILER > file.capacity:
                length, files = record_length, files + 1
        if length == file.length:
            ring.index = (ring.index + max_intervals // period * files) % ring_length
            return max_intervals // period * period
    return 0
