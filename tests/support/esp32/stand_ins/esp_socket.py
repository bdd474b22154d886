"""`socket`, in memory: one listener, and the one master that the test plays."""

import errno

AF_INET, SOCK_STREAM, SOL_SOCKET, SO_REUSEADDR, TCP_NODELAY = 2, 1, 0xFFF, 4, 1


def getaddrinfo(host, port, family=0, kind=0):
    return [(AF_INET, SOCK_STREAM, 0, host, (host, port))]


class socket:
    listening = None

    def __init__(self, family=AF_INET):
        self.waiting = []
        self.received = self.sent = b""

    def setsockopt(self, level, option, value):
        assert option in (SO_REUSEADDR, TCP_NODELAY)

    def bind(self, address):
        pass

    def listen(self, backlog):
        socket.listening = self

    def setblocking(self, blocking):
        assert not blocking

    def accept(self):
        if not self.waiting:
            raise OSError(errno.EAGAIN)
        return self.waiting.pop(), ("192.0.2.2", 50_000)

    def any(self):
        return self.waiting or self.received

    def readinto(self, buffer, count):
        data, self.received = self.received[:count], self.received[count:]
        buffer[: len(data)] = data
        return len(data) or None

    def write(self, data, count):
        self.sent += bytes(data[:count])
        return count

    def close(self):
        pass
