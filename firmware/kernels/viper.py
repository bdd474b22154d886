"""The kernels of `plain.py`, as machine code. Nothing here checks bounds: the callers do."""

from array import array

import micropython


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = array("H", [_crc_of_byte(byte) for byte in range(256)])


@micropython.viper
def copy(target: ptr8, at: int, source: ptr8, start: int, count: int):
    # Viper keeps only the first three variables in registers, so the loop uses no others.
    target = ptr8(uint(target) + uint(at))
    source = ptr8(uint(source) + uint(start))
    at = 0
    while at < count:
        target[at] = source[at]
        at += 1


@micropython.viper
def update(target: ptr8, at: int, source: ptr8, start: int, count: int) -> bool:
    differences = 0
    for step in range(count):
        differences |= target[at + step] ^ source[start + step]
        target[at + step] = source[start + step]
    return bool(differences)


@micropython.viper
def locate(blocks: ptr32, address: int, count: int) -> int:
    low = 0
    high = blocks[0]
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


@micropython.viper
def writable_span(word_offsets: ptr16, writable: ptr8, count: int, start: int, end: int) -> int:
    first = 0
    row = count
    has_limits = 0
    while first < row:
        middle = (first + row) >> 1
        if 2 * word_offsets[middle] < start:
            first = middle + 1
        else:
            row = middle
    while row < count and 2 * word_offsets[row] == start and start < end and writable[row]:
        start += 2 * (word_offsets[row + 1] - word_offsets[row] & 0xFFFF)
        has_limits |= writable[row] >> 1
        row += 1
    return first << 15 | has_limits << 14 | row if start == end else -1


@micropython.viper
def answer_read(frame: ptr8, plan: ptr32, data: ptr8) -> int:
    if frame[2] | frame[3] | frame[4] | frame[10] or frame[5] != 6:
        return 0
    if frame[6] < plan[1] or frame[6] > plan[2] or frame[7] < 3 or frame[7] > 4:
        return 0
    blocks = plan[1 + frame[7]]
    count = frame[11]
    if not blocks or not count or count > plan[3]:
        return 0
    # Calling `locate` and `copy` would box their arguments, and cost more than all the rest.
    address = frame[8] << 8 | frame[9]
    row = blocks + 1
    last = blocks + 3 * plan[blocks] - 2
    while row < last and address >= plan[row + 1]:
        row += 3
    if row > last or address < plan[row] or address + count > plan[row + 1]:
        return 0
    if (address - plan[row] | count) & plan[row + 2] >> 24:
        return 0
    plan[0] = plan[0] + 1 & 0x3FFF_FFFF
    count *= 2
    frame[5] = 3 + count
    frame[8] = count
    frame = ptr8(uint(frame) + 9)
    data = ptr8(uint(data) + uint((plan[row + 2] & 0xFF_FFFF) + 2 * (address - plan[row])))
    at = 0
    while at < count:
        frame[at] = data[at]
        at += 1
    return 9 + count


@micropython.viper
def crc16(data: ptr8, start: int, end: int) -> int:
    table = ptr16(_CRC_TABLE)
    crc = 0xFFFF
    while start < end:
        crc = crc >> 8 ^ table[(crc ^ data[start]) & 0xFF]
        start += 1
    return crc
