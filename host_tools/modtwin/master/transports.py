"""What all of a master's transports share. They are in `network` and `serial_line`."""

import socket
from typing import Protocol

from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError

BROADCAST = 0
CLOSED = "it closed the connection; it may have no free one"


class BadReply(Exception):
    """A reply is malformed. The text says how."""


class Transport(Protocol):
    """Sends a request's PDU to a slave, and returns the PDU of its reply."""

    name: str

    def exchange(self, unit: int, request: bytes) -> bytes | None:
        """Send a request, and return the reply, or None after a broadcast.

        Raise TimeoutError, BadReply or OSError if there is no good reply.
        """

    def send_and_listen(
        self, unit: int, request: bytes, wait: float, damaged: bool = False
    ) -> bytes:
        """Send what should get no reply, and listen for `wait` seconds, after a broadcast too.

        A `damaged` frame has a wrong checksum, or on TCP another protocol's id.
        """

    def close(self) -> None: ...


def connect(endpoint: Endpoint, timeout: float) -> socket.socket:
    try:
        return socket.create_connection((endpoint.host, endpoint.port), timeout)
    except (OSError, UnicodeError) as error:
        raise ModtwinError(
            f"cannot connect to {endpoint} ({getattr(error, 'strerror', None) or error}); "
            "say where the device is with --tcp, --rtu or --ascii"
        ) from None
