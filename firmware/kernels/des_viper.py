"""The kernels of `des_plain.py`, as machine code, for words of 32 or 64 bits."""

import micropython


@micropython.viper
def chain(data: ptr8, at: int):
    for byte in range(at, at + 8):
        data[byte] ^= data[byte - 8]


@micropython.viper
def permute(target: ptr8, at: int, source: ptr8, start: int, order: ptr8):
    byte = 0
    for place in range(64):
        bit = order[place]
        byte = byte << 1 | source[start + (bit >> 3)] >> 7 - (bit & 7) & 1
        target[at + (place >> 3)] = byte


@micropython.viper
def rounds(block: ptr8, keys: ptr8, boxes: ptr32):
    left = right = 0
    for at in range(4):
        left = left << 8 | block[at]
        right = right << 8 | block[4 + at]
    for turn in range(16):
        key = turn << 3
        left ^= boxes[((right & 1) << 5 | right >> 27 & 31) ^ keys[key]]
        for box in range(1, 7):
            left ^= boxes[box << 6 | (right >> 27 - 4 * box & 63) ^ keys[key + box]]
        left ^= boxes[7 << 6 | ((right & 31) << 1 | right >> 31 & 1) ^ keys[key + 7]]
        other = left
        left = right
        right = other
    for at in range(4):
        block[at] = right >> 24 - 8 * at
        block[4 + at] = left >> 24 - 8 * at
