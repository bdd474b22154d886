"""MicroPython's sockets, which are nearly the same on every port."""

import socket

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from ports.interface import Stream

_IPPROTO_TCP = const(6)  # the unix port has no names for these
_TCP_NODELAY = const(1)


def resolve(host: str, port: int) -> "tuple[int, Any]":
    """The address family, and the address in the port's own form."""
    family, _, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
    return family, address


def _spell(address: "Any") -> str:
    """The unix port gives a C struct, and a board a tuple."""
    if not isinstance(address, tuple):
        unix: Any = socket
        family, raw, port = unix.sockaddr(address)[:3]
        address = (socket.inet_ntop(family, raw), port)
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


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
            self.peer = _spell(address)
            client.setblocking(False)
            client.setsockopt(_IPPROTO_TCP, getattr(socket, "TCP_NODELAY", _TCP_NODELAY), 1)
        except OSError:  # it has gone again
            if client:
                client.close()
            return None
        stream: Stream = client
        return stream
