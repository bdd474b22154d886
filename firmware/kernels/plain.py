"""The kernels in plain Python. `viper.py` does the same without allocating."""

from array import array

from compat import Buffer, Bytes


def copy(target: Buffer, at: int, source: Bytes, start: int, count: int) -> None:
    """Copy bytes. Within one buffer, they may only move towards its start."""
    target[at : at + count] = source[start : start + count]


def update(target: Buffer, at: int, source: Bytes, start: int, count: int) -> bool:
    """Copy between two buffers, and return whether the target has changed."""
    has_changed = target[at : at + count] != source[start : start + count]
    target[at : at + count] = source[start : start + count]
    return has_changed


def locate(blocks: "array[int]", address: int, count: int) -> int:
    """Return where `count` addresses from `address` lie in the image, or -1 if any is missing.

    `blocks` holds the number of blocks, and then each block's first address, end address and
    offset, in the order of their addresses. An address takes two bytes. Where a block's values
    take 2 or 4 addresses and cannot be read in part, 1 or 3 stands above the offset's 24 bits.
    """
    low, high = 0, blocks[0]
    while low < high:
        middle = (low + high) >> 1
        row = 1 + 3 * middle
        if address < blocks[row]:
            high = middle
        elif address + count > blocks[row + 1]:
            low = middle + 1
        elif (address - blocks[row] | count) & blocks[row + 2] >> 24:
            break
        else:
            return (blocks[row + 2] & 0xFF_FFFF) + 2 * (address - blocks[row])
    return -1


def writable_span(
    word_offsets: "array[int]", writable: Bytes, count: int, start: int, end: int
) -> int:
    """Return the registers in the image's bytes from `start` to `end`, as first << 15 | last + 1.

    Bit 14 is set if one of them has limits. It is -1 unless all of them are whole and writable.
    The columns are a `RegisterMap`'s.
    """
    first, row, has_limits = 0, count, 0
    while first < row:
        middle = (first + row) >> 1
        if 2 * word_offsets[middle] < start:
            first = middle + 1
        else:
            row = middle
    while row < count and 2 * word_offsets[row] == start < end and writable[row]:
        start += 2 * (word_offsets[row + 1] - word_offsets[row] & 0xFFFF)
        has_limits |= writable[row] >> 1
        row += 1
    return first << 15 | has_limits << 14 | row if start == end else -1


def answer_read(frame: bytearray, plan: "array[int]", data: bytearray) -> int:
    """Answer the 12 bytes of a good Modbus TCP read of registers, in place. Else return 0.

    `plan` is from `Slave.read_plan`. It holds: a count of its answers; the lowest and highest
    unit id; the most registers in a read; and where in it the blocks of function 3 and of
    function 4 start, or 0.
    """
    if frame[2:6] != b"\0\0\0\6" or not plan[1] <= frame[6] <= plan[2] or frame[7] not in (3, 4):
        return 0
    blocks, count = plan[1 + frame[7]], frame[10] << 8 | frame[11]
    if not blocks or not 0 < count <= plan[3]:
        return 0
    offset = locate(plan[blocks:], frame[8] << 8 | frame[9], count)
    if offset < 0:
        return 0
    plan[0] = plan[0] + 1 & 0x3FFF_FFFF
    frame[5], frame[8] = 3 + 2 * count, 2 * count
    copy(frame, 9, data, offset, 2 * count)
    return 9 + 2 * count


def crc16(data: Bytes, start: int, end: int) -> int:
    """Return the RTU checksum. Over a whole frame, its own checksum included, it is 0."""
    crc = 0xFFFF
    for index in range(start, end):
        crc ^= data[index]
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc
