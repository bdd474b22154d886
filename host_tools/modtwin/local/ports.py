"""Picks ports for the firmware, which cannot find out which port the system gave it."""

import errno
import socket
import sys
from contextlib import ExitStack

from modtwin.endpoint import MODBUS_PORT, Endpoint
from modtwin.errors import ModtwinError

_UDP = "--udp"  # its ports are apart from those of TCP


def bindable(wanted: list[tuple[Endpoint, str]]) -> list[Endpoint]:
    """Check that all endpoints can be bound, and return each with a numeric host and a real port.

    Each wanted endpoint comes with the flag that gave it, for error messages.
    """
    taken: dict[tuple[int, bool], tuple[Endpoint, str]] = {}
    for endpoint, flag in wanted:
        other, other_flag = taken.get((endpoint.port, flag == _UDP), (None, ""))
        if endpoint.port and other and (flag != other_flag or endpoint == other):
            raise ModtwinError(
                f"{other_flag} and {flag} are both on port {endpoint.port}; move one"
            )
        taken[endpoint.port, flag == _UDP] = endpoint, flag
    found = {}
    with ExitStack() as sockets:  # fixed ports first, so that no free one takes their place
        for at in sorted(range(len(wanted)), key=lambda at: not wanted[at][0].port):
            found[at] = Endpoint(*sockets.enter_context(_bind(*wanted[at])).getsockname()[:2])
    return [found[at] for at in range(len(wanted))]


def _bind(endpoint: Endpoint, flag: str) -> socket.socket:
    try:
        found = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if flag == _UDP:
            return _bind_udp(family, address[:2])
        return socket.create_server(address[:2], family=family)
    except (socket.gaierror, UnicodeError):
        problem = f"the host {endpoint.host!r} is unknown; give an address of this machine"
    except OSError as error:
        problem = {
            errno.EADDRINUSE: f"the port is in use; stop what has it, or give {flag} another "
            "(0 picks a free one)",
            errno.EACCES: _why_forbidden(endpoint, flag),
            errno.EADDRNOTAVAIL: "that is not an address of this machine; 0.0.0.0 is all of them",
            errno.EMFILE: "this process may open no more files; raise `ulimit -n`",
        }.get(error.errno or 0, str(error))
    raise ModtwinError(f"cannot listen on {endpoint}: {problem}")


def _bind_udp(family: int, address: tuple[object, ...]) -> socket.socket:
    with ExitStack() as on_failure:
        bound = on_failure.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        bound.bind(address)
        on_failure.pop_all()
    return bound


def _why_forbidden(endpoint: Endpoint, flag: str) -> str:
    if 0 < endpoint.port < 1024 and sys.platform != "win32":
        return f"no permission for a port below 1024; run as root, or use {flag} {MODBUS_PORT}"
    return f"no permission: the system or another program reserves the port; give {flag} another"
