"""Bare masters that send any bytes at all. Their framing owes nothing to the product's."""

import os
import select
import socket
import struct
import sys
import time

import crcmod.predefined

TRANSPORTS = ("tcp", "rtu", "ascii")
PATIENCE = 10  # seconds, for what must come
QUIET = 0.1  # seconds, for what must not

crc16 = crcmod.predefined.mkCrcFun("modbus")


def as_bytes(pdu):
    return bytes.fromhex(pdu) if isinstance(pdu, str) else pdu


def tcp_frame(pdu, unit=1, transaction=0x1234, protocol=0):
    pdu = as_bytes(pdu)
    return struct.pack(">HHHB", transaction, protocol, 1 + len(pdu), unit) + pdu


def rtu_frame(pdu, unit=1):
    message = bytes([unit]) + as_bytes(pdu)
    return message + struct.pack("<H", crc16(message))


def ascii_frame(pdu, unit=1):
    message = bytes([unit]) + as_bytes(pdu)
    return b":%s%02X\r\n" % (message.hex().upper().encode(), -sum(message) & 0xFF)


FRAME = {"tcp": tcp_frame, "rtu": rtu_frame, "ascii": ascii_frame}


class Requests:
    """Conveniences for anything with an `ask`."""

    def read(self, address, count=1, function=3):
        reply = self.ask(struct.pack(">BHH", function, address, count))
        assert reply[:2] == bytes([function, 2 * count]), reply.hex(" ")
        return list(struct.unpack(f">{count}H", reply[2:]))

    def read_long(self, address):
        return self.read_longs(address, 1)[0]

    def read_longs(self, address, count):
        """Read 32-bit values that have their low word first."""
        words = self.read(address, 2 * count)
        return [high << 16 | low for low, high in zip(words[::2], words[1::2], strict=True)]

    def write(self, address, *words):
        request = write_request(address, *words)
        assert self.ask(request) == request[:5]

    def exception(self, pdu):
        """The exception code that the request gets, or 0."""
        reply = self.ask(pdu)
        assert reply[0] & 0x7F == as_bytes(pdu)[0]
        return reply[1] if reply[0] & 0x80 else 0


def write_request(address, *words):
    return struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)


def _on_socket(method):
    """Make a function like `os.read` for Windows, where a socket's number is no descriptor."""

    def call(number, *arguments):
        connection = socket.socket(fileno=number)
        try:
            return method(connection, *arguments)
        finally:
            connection.detach()

    return call


if sys.platform == "win32":
    _read, _write = _on_socket(socket.socket.recv), _on_socket(socket.socket.send)
    _close = socket.close
else:
    _read, _write, _close = os.read, os.write, os.close


class Wire(Requests):
    def __init__(self, descriptor, transport):
        self.descriptor = descriptor
        self.transport = transport
        self.frame = FRAME[transport]

    def send(self, data):
        while data:
            data = data[_write(self.descriptor, data) :]

    def receive(self, count=1024, seconds=PATIENCE):
        """What comes next: None if nothing does, and no bytes at the wire's end."""
        if not select.select([self.descriptor], [], [], seconds)[0]:
            return None
        try:
            return _read(self.descriptor, count)
        except (ConnectionResetError, ConnectionAbortedError):
            return b""

    def exactly(self, count):
        data = b""
        while len(data) < count:
            part = self.receive(count - len(data))
            assert part, f"only {data.hex(' ')!r} came"
            data += part
        return data

    def ask(self, pdu, unit=1):
        self.send(self.frame(pdu, unit))
        return self.reply(unit)

    def reply(self, unit=1):
        """The next reply's PDU, once its framing has proved right."""
        if self.transport == "tcp":
            data = self.exactly(6)
            data += self.exactly(int.from_bytes(data[4:]))
            pdu = data[7:]
        elif self.transport == "rtu":
            data = self.exactly(5)
            while crc16(data):
                data += self.exactly(1)
            # A CRC's second byte may be 0, and then the frame checks out one byte early.
            data += self.receive(seconds=0) or b""
            pdu = data[1:-2]
        else:
            data = b""
            while not data.endswith(b"\n"):
                data += self.exactly(1)
            pdu = bytes.fromhex(data[3:-4].decode())
        assert data == self.frame(pdu, unit)
        return pdu

    def is_silent(self):
        return self.receive(seconds=QUIET) is None

    def ignores(self, pdu, unit=1):
        self.send(self.frame(pdu, unit))
        return self.is_silent()

    def send_slowly(self, parts, pause):
        for part in parts:
            self.send(part)
            time.sleep(pause)

    def close(self):
        if self.descriptor >= 0:
            _close(self.descriptor)
            self.descriptor = -1


def open_socket(endpoint):
    host, _, port = endpoint.rpartition(":")
    connection = socket.create_connection((host, int(port)))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def is_serving(endpoint):
    try:
        open_socket(endpoint).close()
    except ConnectionError:
        return False
    return True


def open_wire(twin, transport):
    if transport == "tcp":
        return Wire(open_socket(twin.tcp).detach(), transport)
    return Wire(os.open(twin.serial, os.O_RDWR | os.O_NOCTTY), transport)
