"""A master's end of Modbus TCP, RTU and ASCII: a request PDU out, the reply PDU back."""

import socket
import struct
import time
from typing import Protocol

import crcmod.predefined

from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.line import Line

BROADCAST = 0
_TURNAROUND_S = 0.1  # for the slaves to act on a broadcast

_crc16 = crcmod.predefined.mkCrcFun("modbus")


class BadReply(Exception):
    """Its text says what is wrong with the reply."""


class Transport(Protocol):
    name: str

    def exchange(self, unit: int, request: bytes) -> bytes | None:
        """None after a broadcast. Raises TimeoutError, BadReply or OSError."""

    def close(self) -> None: ...


class Tcp:
    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        self.name = str(endpoint)
        self._endpoint = endpoint
        self._timeout = timeout
        self._socket: socket.socket | None = None
        self._transaction = 0

    def exchange(self, unit: int, request: bytes) -> bytes:
        connection = self._socket = self._socket or self._connect()
        self._transaction = (self._transaction + 1) & 0xFFFF
        try:
            header = struct.pack(">HHHB", self._transaction, 0, 1 + len(request), unit)
            connection.sendall(header + request)
            answered = _receive(connection, 7)
            size = int.from_bytes(answered[4:6])
            if answered[:4] != header[:4] or answered[6] != unit or not 2 <= size <= 254:
                raise BadReply(f"its header {answered.hex(' ')} does not match the request's")
            return _receive(connection, size - 1)
        except (OSError, BadReply):
            self.close()  # a late reply must not pass for the next one
            raise

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _connect(self) -> socket.socket:
        try:
            return socket.create_connection(
                (self._endpoint.host, self._endpoint.port), self._timeout
            )
        except (OSError, UnicodeError) as error:
            raise ModtwinError(
                f"cannot connect to {self.name} ({getattr(error, 'strerror', None) or error}); "
                "say where the device is with --tcp, --rtu or --ascii"
            ) from None


def _receive(connection: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        try:
            part = connection.recv(count - len(data))
        except ConnectionResetError:
            part = b""
        if not part:
            raise ConnectionError("it closed the connection; it may have no free one")
        data += part
    return data


class Serial:
    def __init__(self, port: str, line: Line, timeout: float) -> None:
        self.name = port
        self._line = line
        self._port = line.open(port)
        self._character_s = 12 / line.baud
        self._port.timeout = timeout
        self._heard = False

    def exchange(self, unit: int, request: bytes) -> bytes | None:
        rtu = self._line.mode == "rtu"
        frame = (_rtu_frame if rtu else _ascii_frame)(bytes([unit]) + request)
        time.sleep(max(3.5 * self._character_s, 0.00175))
        self._port.reset_input_buffer()
        self._port.write(frame)
        self._port.flush()
        self._heard = False
        if self._line.echo and self._read(len(frame)) != frame:
            raise BadReply("the line's echo is not the request; is --echo right?")
        if unit == BROADCAST:
            time.sleep(_TURNAROUND_S)
            return None
        self._heard = False
        reply = self._rtu_reply() if rtu else self._ascii_reply()
        if reply[0] != unit:
            raise BadReply(f"it came from unit {reply[0]}")
        return reply[1:]

    def close(self) -> None:
        self._port.close()

    def _read(self, count: int) -> bytes:
        """The timeout is for a silence, so that a long reply on a slow line gets its time."""
        data = b""
        while len(data) < count:
            part = self._port.read(count - len(data))
            if not part:
                raise BadReply("it broke off") if self._heard else TimeoutError
            self._heard = True
            data += part
        return data

    def _rtu_reply(self) -> bytes:
        """A reply's function tells its length, which is surer than silence on a PC."""
        frame = self._read(3)
        if frame[1] & 0x80:
            frame += self._read(2)
        elif frame[1] in (5, 6, 15, 16):
            frame += self._read(5)
        else:
            frame += self._read(frame[2] + 2)
        if _crc16(frame):
            raise BadReply("its CRC is wrong; check --baud and --format")
        return frame[:-2]

    def _ascii_reply(self) -> bytes:
        text = b""
        while not text.endswith(b"\r\n") and len(text) < 1024:
            text += self._read(1)
        try:
            frame = bytes.fromhex(text[text.rindex(b":") + 1 :].decode())
        except ValueError:
            raise BadReply("it is not Modbus ASCII; check --baud and --format") from None
        if len(frame) < 3 or sum(frame) & 0xFF:
            raise BadReply("its LRC is wrong")
        return frame[:-1]


def _rtu_frame(message: bytes) -> bytes:
    return message + struct.pack("<H", _crc16(message))


def _ascii_frame(message: bytes) -> bytes:
    return b":" + (message + bytes([-sum(message) & 0xFF])).hex().upper().encode() + b"\r\n"
