"""A master's end of Modbus TCP, Modbus UDP and Modbus/TCP Security."""

import socket
import ssl
import struct
import time

from modtwin.core.tls import describe
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.master.transports import CLOSED, BadReply, connect

_MAX_DATAGRAM = 2048


class Tcp:
    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        self.name = str(endpoint)
        self._endpoint = endpoint
        self._timeout = timeout
        self._socket: socket.socket | None = None
        self._transaction = 0

    def exchange(self, unit: int, request: bytes) -> bytes:
        return self.send_and_listen(unit, request, self._timeout)

    def send_and_listen(
        self, unit: int, request: bytes, wait: float, damaged: bool = False
    ) -> bytes:
        connection = self._socket = self._socket or self._open()
        self._transaction = (self._transaction + 1) & 0xFFFF
        try:
            header = _mbap_header(self._transaction, unit, request, damaged)
            connection.settimeout(wait)
            connection.sendall(header + request)
            answered = _receive(connection, 7)
            size = int.from_bytes(answered[4:6])
            if answered[:4] != header[:4] or answered[6] != unit or not 2 <= size <= 254:
                raise BadReply(f"its header {answered.hex(' ')} does not match the request's")
            return _receive(connection, size - 1)
        except (OSError, BadReply):
            self.close()  # a late reply must not be taken for the next one
            raise

    def another(self) -> "Tcp":
        """Return a second transport to the same device, with a connection of its own."""
        return Tcp(self._endpoint, self._timeout)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _open(self) -> socket.socket:
        return connect(self._endpoint, self._timeout)


class Tls(Tcp):
    def __init__(self, endpoint: Endpoint, timeout: float, context: ssl.SSLContext) -> None:
        super().__init__(endpoint, timeout)
        self._context = context

    def send_and_listen(
        self, unit: int, request: bytes, wait: float, damaged: bool = False
    ) -> bytes:
        try:
            return super().send_and_listen(unit, request, wait, damaged)
        except (ConnectionError, ssl.SSLError) as error:  # TLS 1.3 refuses after the handshake
            cause = f" ({describe(error)})" if isinstance(error, ssl.SSLError) else ""
            raise ConnectionError(
                f"it closed the connection{cause}; it may ask for --cert and --key, "
                "or have no free connection"
            ) from None

    def another(self) -> "Tls":
        return Tls(self._endpoint, self._timeout, self._context)

    def _open(self) -> socket.socket:
        try:
            with super()._open() as plain:
                return self._context.wrap_socket(plain, server_hostname=self._endpoint.host)
        except OSError as error:
            if isinstance(error, ssl.SSLCertVerificationError):
                hint = "give the authority that has signed its certificate with --ca"
            else:
                hint = "is that its TLS port, and does it ask for --cert and --key?"
            raise ModtwinError(
                f"cannot set up TLS with {self.name} ({describe(error)}); {hint}"
            ) from None


class Udp:
    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        self.name = str(endpoint)
        self._timeout = timeout
        self._transaction = 0
        try:
            found = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_DGRAM)
            family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket = socket.socket(family, kind)
            self._socket.connect(address)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ModtwinError(f"cannot reach {endpoint} ({cause}); check --udp") from None

    def exchange(self, unit: int, request: bytes) -> bytes:
        return self.send_and_listen(unit, request, self._timeout)

    def send_and_listen(
        self, unit: int, request: bytes, wait: float, damaged: bool = False
    ) -> bytes:
        self._transaction = (self._transaction + 1) & 0xFFFF
        header = _mbap_header(self._transaction, unit, request, damaged)
        self._socket.send(header + request)
        deadline = time.monotonic() + wait
        while (left := deadline - time.monotonic()) > 0:
            self._socket.settimeout(left)
            reply = self._socket.recv(_MAX_DATAGRAM)
            if reply[:2] != header[:2]:
                continue  # a late reply, or a second copy of one
            if len(reply) < 8 or int.from_bytes(reply[4:6]) != len(reply) - 6:
                raise BadReply(f"its datagram of {len(reply)} bytes is not one whole frame")
            if reply[2:4] != header[2:4] or reply[6] != unit:
                raise BadReply(f"its header {reply[:7].hex(' ')} does not match the request's")
            return reply[7:]
        raise TimeoutError

    def close(self) -> None:
        self._socket.close()


def _mbap_header(transaction: int, unit: int, request: bytes, damaged: bool) -> bytes:
    """Build the header for a request. A `damaged` one has the protocol id 1."""
    return struct.pack(">HHHB", transaction, damaged, 1 + len(request), unit)


def _receive(connection: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        try:
            part = connection.recv(count - len(data))
        except (ConnectionResetError, ConnectionAbortedError):  # Windows has the second too
            part = b""
        if not part:
            raise ConnectionError(CLOSED)
        data += part
    return data
