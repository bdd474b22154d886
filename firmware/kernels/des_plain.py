"""The loops of DES, in plain Python. `des_viper.py` does the same without allocating."""

from array import array

from compat import Buffer, Bytes


def chain(data: Buffer, at: int) -> None:
    """XOR the 8 bytes at `data[at]` with the 8 before them."""
    for byte in range(at, at + 8):
        data[byte] ^= data[byte - 8]


def permute(target: Buffer, at: int, source: Bytes, start: int, order: bytes) -> None:
    """Set bit n of the 8 bytes at `target[at]` to bit `order[n]` of those at `source[start]`."""
    bits = f"{int.from_bytes(source[start : start + 8], 'big'):064b}"
    target[at : at + 8] = int("".join([bits[bit] for bit in order]), 2).to_bytes(8, "big")


def rounds(block: Buffer, keys: Bytes, boxes: "array[int]") -> None:
    """Run the 16 rounds in place. `keys` has 6 bits in each byte; `boxes` is S and P in one."""
    left, right = int.from_bytes(block[:4], "big"), int.from_bytes(block[4:], "big")
    for key in range(0, 128, 8):
        ring = (right & 1) << 33 | right << 1 | right >> 31
        for box in range(8):
            left ^= boxes[box << 6 | (ring >> 28 - 4 * box & 63) ^ keys[key + box]]
        left, right = right, left
    block[:] = (right << 32 | left).to_bytes(8, "big")
