"""The soak's masters on UDP and TLS, each with its own kind of misbehaviour."""

import random
import socket
from contextlib import suppress

from tests.support.certificates import client_context
from tests.support.wires import PATIENCE, open_socket, tcp_frame


def _pdu(frame):
    assert frame == tcp_frame(frame[7:]), f"a reply's frame is {frame.hex(' ')}"
    return frame[7:]


class UdpMaster:
    def __init__(self, endpoint):
        self._dice = random.Random(0)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.settimeout(PATIENCE)
        self._socket.connect((endpoint.host, endpoint.port))

    def ask(self, pdu):
        self._socket.send(tcp_frame(pdu))
        return _pdu(self._socket.recv(300))

    def pester(self):
        """Send garbage, and a request from a port that is closed when its reply comes."""
        self._socket.send(self._dice.randbytes(self._dice.randrange(600)))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as gone:
            gone.sendto(tcp_frame("03 FFF0 0001"), self._socket.getpeername())

    def close(self):
        self._socket.close()


class TlsMaster:
    def __init__(self, endpoint, certificates):
        self._endpoint, self._context = endpoint, client_context(certificates)
        self._socket = self._connect()

    def ask(self, pdu):
        self._socket.sendall(tcp_frame(pdu))
        return _pdu(self._socket.recv(300))

    def pester(self):
        """One client leaves in its handshake, and another in a frame."""
        with open_socket(self._endpoint) as plain:
            plain.sendall(b"\x16\3\1\2\0\1")
        with suppress(OSError), self._connect() as client:
            client.sendall(tcp_frame("03 FFF0 0001")[:9])

    def close(self):
        self._socket.close()

    def _connect(self):
        plain = open_socket(self._endpoint)
        plain.settimeout(PATIENCE)
        return self._context.wrap_socket(plain)
