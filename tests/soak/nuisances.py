"""Clients that misbehave. They only ever read, so the good master knows what it must find."""

import random
import socket
import struct
from contextlib import suppress

from tests.support.wires import tcp_frame


class Nuisances:
    def __init__(self, endpoint, read):
        self._address = (endpoint.host, endpoint.port)
        self._reads = tcp_frame(read) * 1000
        self._dice = random.Random(0)
        self._deaf = self._connect()
        self._deaf.setblocking(False)
        self._sent = 0

    def pester(self):
        """The deaf one asks for more, and another comes and goes."""
        with suppress(BlockingIOError):
            self._sent += self._deaf.send(self._reads[self._sent % len(self._reads) :])
        dice = self._dice
        last_words = (
            self._reads[: dice.randrange(12)],  # half a frame
            self._reads[: dice.randrange(1200)],  # it leaves its replies behind
            dice.randbytes(dice.randrange(600)),
            b"GET / HTTP/1.1\r\n\r\n",
            tcp_frame(dice.randbytes(dice.randrange(1, 253)), protocol=1),
            tcp_frame(b"\3" + dice.randbytes(dice.randrange(260))),
        )
        with self._connect() as client, suppress(ConnectionError):
            if dice.randrange(2):  # with a reset
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.sendall(dice.choice(last_words))

    def close(self):
        self._deaf.close()

    def _connect(self):
        client = socket.socket()
        # Small segments keep the twin's send buffer small too, so that it is soon full.
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        client.settimeout(10)
        client.connect(self._address)
        return client
