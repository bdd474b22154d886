"""`esp32`."""

HEAP_DATA = 4


def idf_heap_info(capabilities):
    """Each region's size, free bytes, largest free block and lowest free bytes."""
    return [(15_072, 300, 200, 100), (113_840, 20_000, 18_000, 17_000)]
