"""Modbus/TCP Security. The launcher does the TLS, and relays each connection to a loopback port.

A relayed connection begins with a greeting: a secret, so that no other program gets past the TLS,
and the master's address.
"""

from compat import TYPE_CHECKING, const
from links.tcp import TcpConnection, TcpLink

if TYPE_CHECKING:
    from collections.abc import Callable

    from core.clock import Clock
    from core.interface import Stream
    from core.loop import Loop
    from links.sockets import Connection
    from modbus.slave import Slave
    from ports.interface import ServerSocket

_GREETING = const(128)  # bytes, filled up with spaces


class TlsLink(TcpLink):
    kind = "tls"

    def __init__(
        self,
        loop: "Loop",
        clock: "Clock",
        server: "ServerSocket",
        slaves: "dict[int, Slave]",
        secret: bytes,
        announce: "Callable[[bool], None]",
    ) -> None:
        """`announce` tells the launcher whether to listen for masters."""
        super().__init__(loop, clock, server, slaves)
        self.secret, self.announce = secret, announce

    def make_connection(self, stream: "Stream") -> "Connection":
        return _RelayedConnection(self, stream)


class _RelayedConnection(TcpConnection):
    def __init__(self, link: TlsLink, stream: "Stream") -> None:
        super().__init__(link, stream)
        self._secret, self._greeting = link.secret, b""

    def on_readable(self) -> None:
        missing = _GREETING - len(self._greeting)
        if not missing:
            super().on_readable()
            return
        part = bytearray(missing)
        count = self.stream.readinto(part, missing)
        self._greeting += bytes(part[: count or 0])
        if count == 0 or (count == missing and not self._greeting.startswith(self._secret)):
            self.close()
        elif count == missing:
            self.address = self._greeting[len(self._secret) :].decode().strip()
