"""Converts between values and their bytes on the wire."""

import struct

from compat import TYPE_CHECKING, Bytes

if TYPE_CHECKING:
    from typing import Any

# A register's type, by its number in a packed map.
BOOL, UINT16, INT16, UINT32, INT32, UINT64, INT64, FLOAT32, FLOAT64, IPV4, MAC, STRING = range(12)
FORMATS = (">H", ">H", ">h", ">I", ">i", ">Q", ">q", ">f", ">d")

# A register's byte order: flags for how it differs from "highest first".
LOW_BYTE_FIRST = 1
LOW_WORD_FIRST = 2


def reorder(raw: Bytes, order: int) -> bytes:
    """Convert bytes from wire order to highest first, or back."""
    if not order:
        return bytes(raw)
    last_word = len(raw) - 2
    swap = order & LOW_BYTE_FIRST
    if order & LOW_WORD_FIRST:
        return bytes([raw[last_word - (at & ~1) + (at & 1 ^ swap)] for at in range(len(raw))])
    return bytes([raw[at ^ swap] for at in range(len(raw))])


def integer_range(kind: int, size: int) -> tuple[int, int]:
    """Return the lowest and the highest value of an integer type."""
    low = -(1 << 8 * size - 1) if kind in (INT16, INT32, INT64) else 0
    return low, low + (1 << 8 * size) - 1


def signed(value: int) -> int:
    """Wrap a number to a signed 32-bit integer."""
    if -0x3FFF_FFFF <= value <= 0x3FFF_FFFF:  # on a board, the sum below allocates
        return value
    return (value + 0x8000_0000) % 0x1_0000_0000 - 0x8000_0000


def decode(kind: int, raw: bytes, code_page: str) -> "Any":
    """Decode bytes that are highest first. `code_page` has the characters 128 to 255."""
    if kind == IPV4:
        return ".".join([str(byte) for byte in raw])
    if kind == MAC:
        return ":".join([f"{byte:02X}" for byte in raw])
    if kind == STRING:
        text = raw.split(b"\0")[0]
        return "".join([chr(byte) if byte < 128 else code_page[byte - 128] for byte in text])
    return struct.unpack(FORMATS[kind], raw)[0]


def encode(kind: int, value: "Any", size: int, code_page: str) -> bytes:
    """Encode a value, highest byte first.

    Raises ValueError for text that the type cannot hold. The caller checks the range of a number.
    """
    if kind == IPV4:
        return _octets(value.split("."), 10, size, "an IPv4 address such as 192.168.0.10")
    if kind == MAC:
        return _octets(value.split(":"), 16, size, "a MAC address such as 02:00:00:00:00:01")
    if kind == STRING:
        if len(value) > size:
            raise ValueError(f"text of at most {size} characters")
        return encode_text(value, code_page) + bytes(size - len(value))
    return struct.pack(FORMATS[kind], value)


def encode_text(text: str, code_page: str) -> bytes:
    if any(ord(letter) > 127 and letter not in code_page for letter in text):
        raise ValueError("text in the device's character set")
    return bytes([ord(c) if ord(c) < 128 else 128 + code_page.index(c) for c in text])


def _octets(parts: list[str], base: int, size: int, expected: str) -> bytes:
    try:
        octets = [int(part, base) for part in parts]
    except ValueError:
        octets = []
    if len(octets) != size or min(octets) < 0 or max(octets) > 255:
        raise ValueError(expected)
    return bytes(octets)
