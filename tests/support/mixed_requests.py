"""Requests of every kind for a device's map, and what the specification says of their replies."""

import struct

from modtwin.maps.catalog import all_models, find_model
from tests.support.sheets import METER

_READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_COUNTS = (1, 2, 3, 4, 8, 16, 0, 62, 121, 123, 124, 125, 126, 1968, 2000, 2001, 65535)
_FLOATS = (0, 1, -1, 0.5, 100, 1e-38, 1e-45, 1e9, 3.4e38, -3.4e38, float("inf"), float("nan"))
_WORDS = (0, 1, 2, 3, 4, 5, 8, 16, 100, 255, 256, 0x7FFF, 0x8000, 0xFFFF)


def one_model_of_each_device():
    """The one with the most registers; and a user's own, with behaviour."""
    by_size = sorted(all_models().values(), key=lambda model: (-len(model.registers), model.name))
    largest = {model.behaviour: model for model in reversed(by_size)}
    return {model.name: model for model in [*largest.values(), find_model(METER)]}


class MixedRequests:
    def __init__(self, model):
        self._registers = model.registers
        self._writable = [register for register in model.registers if register.writable]

    def draw(self, dice):
        """A PDU: most are good or nearly so, since noise gets no further than the first check."""
        make = dice.choice([self._write] * 5 + [self._read] * 3 + [self._other, self._noise])
        pdu = make(dice)
        if dice.randrange(16) == 15:
            pdu = pdu[: 1 + dice.randrange(len(pdu))] + dice.randbytes(dice.randrange(3))
        return pdu[:261]  # as much as TCP lets in

    def _read(self, dice):
        register = dice.choice(self._registers)
        count = dice.choice((register.count, *_COUNTS))
        return struct.pack(">BHH", _READS[register.table], register.address, count)

    def _write(self, dice):
        first = dice.randrange(len(self._writable))
        registers = self._writable[first : first + dice.choice((1, 1, 1, 2, 3, 7, 60))]
        address, data = registers[0].address, b"".join(_value(dice, r) for r in registers)[:246]
        if registers[0].table == "coil":
            if len(registers) == 1:
                return struct.pack(">BHH", 5, address, 0xFF00 * (data[1] & 1))
            bits = data[1::2][: (len(registers) + 7) // 8]
            return struct.pack(">BHHB", 15, address, len(registers), len(bits)) + bits
        if len(registers) == 1 and dice.randrange(4) == 0:
            return struct.pack(">BH", 6, address) + data
        # A flow computer may count values, where others count registers.
        count = len(registers) if dice.randrange(8) == 7 else len(data) // 2
        return struct.pack(">BHHB", 16, address, count, len(data)) + data

    def _other(self, dice):
        function = dice.choice((8, 17, 20, 21, 22, 23, 43))
        address, count = dice.choice(self._writable).address, dice.choice(_COUNTS)
        if function in (20, 21):
            head = struct.pack(">BHHH", 6, 4096 + dice.randrange(3), dice.choice(_WORDS), count)
            parts = (head + bytes(2 * count % 16 * (function == 21))) * (1 + dice.randrange(3))
            return bytes([function, len(parts)]) + parts
        if function == 23:
            return struct.pack(">BHH", 23, address, count) + self._write(dice)[1:]
        return {
            8: b"\x08\0\0" + dice.randbytes(dice.choice((2, 0, 250, 251, 258))),
            17: b"\x11",
            22: struct.pack(">BH", 22, address) + dice.randbytes(4),
            43: bytes([43, 14, dice.randrange(6), dice.randrange(8)]),
        }[function]

    def _noise(self, dice):
        return dice.randbytes(1 + dice.choice((4, 0, 1, 2, 6, 9, 30, 252, 260)))


def _value(dice, register):
    if dice.randrange(4) == 3 or register.type[:3] not in ("int", "uin", "flo", "boo"):
        return dice.randbytes(register.size)
    if register.type.startswith("float"):
        raw = struct.pack(">f" if register.size == 4 else ">d", dice.choice(_FLOATS))
    else:
        limits = [int(limit) for limit in (register.minimum, register.maximum) if limit]
        raw = (dice.choice((*_WORDS, *limits)) % 256**register.size).to_bytes(register.size)
    words = [raw[at : at + 2] for at in range(0, len(raw), 2)]
    return b"".join(words[::-1] if register.low_word_first else words)


def is_reply_to(request, reply, widths=(2,)):
    """Whether the reply has the form that the specification gives it.

    `widths` are the bytes that an address may hold.
    """
    function = request[0]
    if function >= 0x80 or not 2 <= len(reply) <= 253:
        return False
    if reply[0] != function:
        return reply[0] == function | 0x80 and len(reply) == 2 and 1 <= reply[1] <= 4
    if function in (5, 6, 8, 21, 22):
        return reply == request
    if function in (15, 16):
        return reply == request[:5] and len(request) == 6 + request[5]
    if function == 43:
        return reply[:3] == request[:3]
    count = int.from_bytes(request[3:5])
    sizes = [(count + 7) // 8] if function < 3 else [width * count for width in widths]
    is_sized = function in (17, 20) or (function in (1, 2, 3, 4, 23) and reply[1] in sizes)
    return is_sized and len(reply) == 2 + reply[1] > 2
