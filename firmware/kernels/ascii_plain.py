"""The kernels of Modbus ASCII, in plain Python. `ascii_viper.py` does the same."""

import binascii

from compat import Buffer, Bytes


def lrc(data: Bytes, count: int) -> int:
    """Return the ASCII checksum. Over a whole frame, its own checksum included, it is 0."""
    return -sum(data[:count]) & 0xFF


def to_hex(target: Buffer, at: int, source: Bytes, count: int) -> None:
    """Write `count` bytes as upper-case hex digits."""
    target[at : at + 2 * count] = binascii.hexlify(source[:count]).upper()


def from_hex(target: Buffer, source: Bytes, count: int) -> bool:
    """Read `count` bytes from hex digits of either case. False if one is not a digit."""
    try:
        target[:count] = binascii.unhexlify(source[: 2 * count])
    except ValueError:
        return False
    return True
