"""A message, which is a unit id and a PDU, as a serial line carries it."""

import crcmod.predefined

crc16 = crcmod.predefined.mkCrcFun("modbus")  # of a good frame, with its CRC, it is 0


def rtu_frame(message: bytes, damaged: bool = False) -> bytes:
    """A `damaged` frame has a wrong checksum."""
    return message + int.to_bytes(crc16(message) ^ damaged, 2, "little")


def ascii_frame(message: bytes, damaged: bool = False) -> bytes:
    lrc = -sum(message) & 0xFF ^ damaged
    return b":" + (message + bytes([lrc])).hex().upper().encode() + b"\r\n"


def rtu_message(frame: bytes) -> bytes:
    """Nothing, if it is too short or its CRC is wrong."""
    return frame[:-2] if len(frame) >= 4 and not crc16(frame) else b""


def ascii_message(frame: bytes) -> bytes:
    """Nothing, if it is too short or its LRC is wrong. Raises ValueError if it is no such frame."""
    if not (frame.startswith(b":") and frame.endswith(b"\r\n")):
        raise ValueError(frame)
    spelled = bytes.fromhex(frame[1:].decode())
    return spelled[:-1] if len(spelled) >= 3 and not sum(spelled) & 0xFF else b""
