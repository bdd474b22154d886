"""Builds the requests that checks send, and describes requests and replies as text.

The common requests are re-exported from the master, so that checks import only this module.
"""

from modtwin.core.display import hex_bytes
from modtwin.master.pdu import confirmation as confirmation
from modtwin.master.pdu import exception_code as exception_code
from modtwin.master.pdu import file_request as file_request
from modtwin.master.pdu import read as read
from modtwin.master.pdu import records as records
from modtwin.master.pdu import words as words
from modtwin.master.pdu import write_coil as write_coil
from modtwin.master.pdu import write_many as write_many
from modtwin.master.pdu import write_one as write_one

_READS = (1, 2, 3, 4, 7, 11, 12, 17, 20, 24)
# Of function 8, the echo and the counters. Others restart a device, silence it or clear it.
_DIAGNOSTIC_READS = (0, 2, *range(11, 19))
_SHOWN_BYTES = 16


def only_reads(request: bytes) -> bool:
    if request[0] == 8:
        return len(request) >= 3 and int.from_bytes(request[1:3]) in _DIAGNOSTIC_READS
    return request[0] in _READS or request[:2] == bytes([43, 14])


def swapped(data: bytes) -> bytes:
    """Return the data with the two words of each 32-bit value exchanged."""
    return b"".join(data[at + 2 : at + 4] + data[at : at + 2] for at in range(0, len(data), 4))


def mask_write(address: int, and_mask: int, or_mask: int) -> bytes:
    return bytes([22]) + words(address, and_mask, or_mask)


def read_write(address: int, data: bytes) -> bytes:
    """Build a request for function 23, which writes these registers and then reads them."""
    return read(address, len(data) // 2, 23) + write_many(address, data)[1:]


def diagnose(sub_function: int, data: int) -> bytes:
    return bytes([8]) + words(sub_function, data)


def identify(read_code: int, object_id: int = 0) -> bytes:
    return bytes([43, 14, read_code, object_id])


def example(function: int, address: int) -> bytes:
    """Build a well-formed request, to find out whether a device has the function."""
    if function in (1, 2, 3, 4):
        return read(address, 1, function)
    if function in (7, 11, 12, 17):
        return bytes([function])
    return {
        5: write_coil(address, 0),
        6: write_one(address, words(0)),
        8: diagnose(0, 0xA537),
        15: write_coil(address, 0, 15),
        20: file_request(20, records(1, 0, 1)),
        22: mask_write(address, 0xFFFF, 0),
        23: read_write(address, words(0)),
        24: bytes([24]) + words(address),
        43: identify(1),
    }[function]


def show_bytes(data: bytes) -> str:
    return hex_bytes(data, _SHOWN_BYTES)


def show_request(request: bytes) -> str:
    text = f"function {request[0]}"
    if request[0] in (1, 2, 3, 4, 5, 6, 15, 16, 22, 23):
        text += f" at {int.from_bytes(request[1:3])}"
    return f"{text} ({show_bytes(request)})"


def show_reply(request: bytes, reply: bytes) -> str:
    code = exception_code(request, reply)
    return f"the reply {show_bytes(reply)}" if code is None else f"exception {code:02X}"
