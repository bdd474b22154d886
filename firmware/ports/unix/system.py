"""Streams on MicroPython's unix port."""

import select
import socket

from compat import TYPE_CHECKING, const
from ports.sockets import TcpServer, resolve

if TYPE_CHECKING:
    from typing import Any

_IPPROTO_TCP = const(6)
_TCP_NODELAY = const(1)

Server = TcpServer
poller = select.poll


def open_descriptor(descriptor: int) -> "Any":
    return open(descriptor, "r+b")


def standard_input() -> "Any":
    return open(0, "rb")


def connect(host: str, port: int) -> "Any":
    family, address = resolve(host, port)
    stream = socket.socket(family)
    stream.connect(address)
    stream.setblocking(False)
    stream.setsockopt(_IPPROTO_TCP, _TCP_NODELAY, 1)
    return stream
