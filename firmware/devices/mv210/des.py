"""DES in CBC mode, from FIPS 46-3. MicroPython has none. Bits count from 0, the highest first."""

from array import array

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from kernels.des_plain import chain, permute, rounds
else:
    try:
        from kernels.des_viper import chain, permute, rounds
    except (ImportError, SyntaxError):  # no native emitter
        from kernels.des_plain import chain, permute, rounds

_S_BOXES = (
    "E4D12FB83A6C59070F74E2D1A6CB953841E8D62BFC973A50FC8249175B3EA06D"
    "F18E6B34972DC05A3D47F28EC01A69B50E7BA4D158C6932FD8A13F42B67C05E9"
    "A09E63F51DC7B428D709346A285ECBF1D6498F30B12C5AE71AD069874FE3B52C"
    "7DE3069A1285BC4FD8B56F03472C1AE9A690CB7DF13E52843F06A1D8945BC72E"
    "2C417AB6853FD0E9EB2C47D150FA3986421BAD78F9C5630EB8C71E2D6F09A453"
    "C1AF92680D34E75BAF427C9561DE0B389EF528C3704A1DB6432C95FABE17608D"
    "4B2EF08D3C975A61D0B7491AE35C2F8614BDC37EAF6805926BD814A7950FE23C"
    "D2846FB1A93E50C71FD8A374C56B0E927B419CE206ADF35821E74A8DFC90356B"
)
# fmt: off
_P = bytes((15, 6, 19, 20, 28, 11, 27, 16, 0, 14, 22, 25, 4, 17, 30, 9,
            1, 7, 23, 13, 31, 26, 2, 8, 18, 12, 29, 5, 21, 10, 3, 24))
_KEY_BITS = bytes((56, 48, 40, 32, 24, 16, 8, 0, 57, 49, 41, 33, 25, 17,
                   9, 1, 58, 50, 42, 34, 26, 18, 10, 2, 59, 51, 43, 35,
                   62, 54, 46, 38, 30, 22, 14, 6, 61, 53, 45, 37, 29, 21,
                   13, 5, 60, 52, 44, 36, 28, 20, 12, 4, 27, 19, 11, 3))
_ROUND_BITS = bytes((13, 16, 10, 23, 0, 4, 2, 27, 14, 5, 20, 9, 22, 18, 11, 3,
                     25, 7, 15, 6, 26, 19, 12, 1, 40, 51, 30, 36, 46, 54, 29, 39,
                     50, 44, 32, 47, 43, 48, 38, 55, 33, 52, 45, 41, 49, 35, 28, 31))
# fmt: on
_SHIFTS = (1, 1, 2, 2, 2, 2, 2, 2, 1, 2, 2, 2, 2, 2, 2, 1)
_INITIAL = bytes([56 - 8 * (bit & 7) + (1, 3, 5, 7, 0, 2, 4, 6)[bit >> 3] for bit in range(64)])
_FINAL = bytes([_INITIAL.find(bytes((bit,))) for bit in range(64)])


def _boxes() -> "array[int]":
    """Return each S-box's output for each six bits, already moved to where P puts it."""
    boxes = array("I", bytes(4 * 8 * 64))
    digits = _S_BOXES
    for box in range(8):
        moved = [0]
        for bit in (3, 2, 1, 0):
            mask = 1 << 31 - _P.find(bytes((4 * box + bit,)))
            moved += [lower | mask for lower in moved]
        for six in range(64):
            at = six & 32 | (six & 1) << 4 | six >> 1 & 15  # the outer bits choose the row
            boxes[box << 6 | six] = moved[int(digits[box << 6 | at], 16)]
    return boxes


_BOXES = _boxes()


class Des:
    def __init__(self, key: bytes) -> None:
        self.key = key
        # The kernel makes the round keys too, with six bits in each byte.
        halves, turned = bytearray(8), bytearray(8)
        permute(halves, 0, key, 0, _KEY_BITS + bytes(8))
        rotate = bytes([bit // 28 * 28 + (bit + 1) % 28 for bit in range(56)]) + bytes(8)
        spread = b"".join([b"\0\0" + _ROUND_BITS[at : at + 6] for at in range(0, 48, 6)])
        keys = bytearray(128)
        for turn, shift in enumerate(_SHIFTS):
            for _ in range(shift):
                permute(turned, 0, halves, 0, rotate)
                halves, turned = turned, halves
            permute(keys, 8 * turn, halves, 0, spread)
        self._keys = bytes([byte & 63 for byte in keys])
        self._block = bytearray(8)

    def encrypt(self, data: bytearray, start: int, end: int) -> None:
        """Encrypt whole blocks in place. The block before `start` is the IV or the last output."""
        block = self._block
        for at in range(start, end, 8):
            chain(data, at)
            permute(block, 0, data, at, _INITIAL)
            rounds(block, self._keys, _BOXES)
            permute(data, at, block, 0, _FINAL)
