"""MicroPython's sockets, which are nearly the same on every port."""

import socket

from compat import TYPE_CHECKING, Bytes, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.interface import Stream

_IPPROTO_TCP = const(6)  # the unix port has no names for these
_TCP_NODELAY = const(1)


def resolve(host: str, port: int) -> "tuple[int, Any]":
    """Return the address family, and the address in the port's own form."""
    family, _, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
    return family, address


def format_address(address: "Any") -> str:
    """Return HOST:PORT for an address, which is a C struct on the unix port and else a tuple."""
    if not isinstance(address, tuple):
        unix: Any = socket
        family, raw, port = unix.sockaddr(address)[:3]
        address = (socket.inet_ntop(family, raw), port)
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def set_no_delay(client: "Any", on: bool) -> None:
    client.setsockopt(_IPPROTO_TCP, getattr(socket, "TCP_NODELAY", _TCP_NODELAY), int(on))


class TcpServer:
    peer = ""

    def __init__(self, host: str, port: int, backlog: int) -> None:
        family, address = resolve(host, port)
        server: Any = socket.socket(family)
        try:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind(address)
            server.listen(backlog)
        except OSError:
            server.close()
            raise
        server.setblocking(False)
        self.stream = server

    def accept(self) -> "Stream | None":
        client = None
        try:
            client, address = self.stream.accept()
            self.peer = format_address(address)
            client.setblocking(False)
            set_no_delay(client, True)
        except OSError:  # the client has disconnected already
            if client:
                client.close()
            return None
        stream: Stream = client
        return stream

    def writer(self, client: "Stream") -> "Callable[[Bytes, int], int | None]":
        return client.write
