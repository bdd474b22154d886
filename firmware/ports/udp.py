"""A UDP socket. It is the same on MicroPython and on CPython."""

import socket

from compat import TYPE_CHECKING, const
from ports.sockets import format_address, resolve

if TYPE_CHECKING:
    from typing import Any

_MAX_DATAGRAM = const(512)  # bytes that are read of one; a Modbus frame has far fewer


class UdpSocket:
    def __init__(self, host: str, port: int) -> None:
        family, address = resolve(host, port)
        self.stream: Any = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self.stream.bind(address)
        except OSError:
            self.stream.close()
            raise
        self.stream.setblocking(False)

    def receive(self) -> "tuple[bytes, Any] | None":
        try:
            datagram: tuple[bytes, Any] = self.stream.recvfrom(_MAX_DATAGRAM)
        except OSError:  # on Windows also for an overlong one, and for a reply that was refused
            return None
        return datagram

    def send(self, data: bytes, receiver: "Any") -> None:
        try:
            self.stream.sendto(data, receiver)
        except OSError:
            pass

    def describe(self, sender: "Any") -> str:
        return format_address(sender)
