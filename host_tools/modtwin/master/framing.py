"""RTU and ASCII framing of a message, which is a unit id followed by a PDU."""

import crcmod.predefined

crc16 = crcmod.predefined.mkCrcFun("modbus")  # of a good frame, with its CRC, it is 0


def rtu_frame(message: bytes, damaged: bool = False) -> bytes:
    """Append the CRC to a message. With `damaged`, the CRC is wrong."""
    return message + int.to_bytes(crc16(message) ^ damaged, 2, "little")


def ascii_frame(message: bytes, damaged: bool = False) -> bytes:
    lrc = -sum(message) & 0xFF ^ damaged
    return b":" + (message + bytes([lrc])).hex().upper().encode() + b"\r\n"


def rtu_message(frame: bytes) -> bytes:
    """Return the frame's message, or b"" if it is too short or its CRC is wrong."""
    return frame[:-2] if len(frame) >= 4 and not crc16(frame) else b""


def ascii_message(frame: bytes) -> bytes:
    """Return the frame's message, or b"" if it is too short or its LRC is wrong.

    Raise ValueError if it is not a Modbus ASCII frame.
    """
    if not (frame.startswith(b":") and frame.endswith(b"\r\n")):
        raise ValueError(frame)
    spelled = bytes.fromhex(frame[1:].decode())
    return spelled[:-1] if len(spelled) >= 3 and not sum(spelled) & 0xFF else b""
