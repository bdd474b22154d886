"""The kernels of `ascii_plain.py`, as machine code. Their callers check the bounds."""

import micropython


@micropython.viper
def lrc(data: ptr8, count: int) -> int:
    total = 0
    for index in range(count):
        total -= data[index]
    return total & 0xFF


@micropython.viper
def to_hex(target: ptr8, at: int, source: ptr8, count: int):
    digits = ptr8(b"0123456789ABCDEF")
    for index in range(count):
        target[at] = digits[source[index] >> 4]
        target[at + 1] = digits[source[index] & 15]
        at += 2


@micropython.viper
def from_hex(target: ptr8, source: ptr8, count: int) -> bool:
    byte = 0
    for index in range(2 * count):
        digit = source[index]
        if digit >= 0x30 and digit <= 0x39:
            digit -= 0x30
        elif (digit | 0x20) >= 0x61 and (digit | 0x20) <= 0x66:
            digit = (digit | 0x20) - 0x57
        else:
            return False
        byte = (byte << 4 | digit) & 0xFF
        target[index >> 1] = byte
    return True
