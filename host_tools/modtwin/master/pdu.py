"""Builds read and write requests, and interprets their replies."""

import struct

READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
MAX_READ_REGISTERS, MAX_READ_BITS = 125, 2000
READ_DEVICE_ID = 14  # function 43's interface
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledge",
    6: "device busy",
    8: "memory parity error",
    10: "gateway path unavailable",
    11: "gateway target failed to respond",
}


def words(*values: int) -> bytes:
    return b"".join((value & 0xFFFF).to_bytes(2) for value in values)


def words_of_bits(packed: bytes, count: int) -> bytes:
    """Unpack bits into one word each, which is the form that `Register` decodes."""
    bits = int.from_bytes(packed, "little")
    return words(*(bits >> at & 1 for at in range(min(count, 8 * len(packed)))))


def read(address: int, quantity: int = 1, function: int = 3) -> bytes:
    return struct.pack(">BHH", function, address, quantity)


def write_one(address: int, data: bytes, function: int = 6) -> bytes:
    return struct.pack(">BH", function, address) + data


def write_many(address: int, data: bytes, quantity: int | None = None, function: int = 16) -> bytes:
    quantity = len(data) // 2 if quantity is None else quantity
    return struct.pack(">BHHB", function, address, quantity, len(data)) + data


def write_coil(address: int, on: int, function: int = 5) -> bytes:
    if function == 15:
        return write_many(address, bytes([on]), 1, 15)
    return write_one(address, words(0xFF00 * on), 5)


def records(file: int, first: int, count: int, reference_type: int = 6) -> bytes:
    """Build a sub-request of function 20 or 21."""
    return struct.pack(">BHHH", reference_type, file, first, count)


def file_request(function: int, data: bytes) -> bytes:
    return bytes([function, len(data)]) + data


def confirmation(write: bytes) -> bytes:
    """Return the reply that confirms a write request."""
    return write[:5] if write[0] in (15, 16) else write


def exception_code(request: bytes, reply: bytes) -> int | None:
    return reply[1] if len(reply) == 2 and reply[0] == request[0] | 0x80 else None


def show_exception(code: int) -> str:
    return f"{code:02X}, {_EXCEPTIONS.get(code, 'not in the specification')}"
