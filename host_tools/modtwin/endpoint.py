"""TCP addresses, as users type them."""

import re
from typing import Self

from modtwin.errors import ModtwinError

LOOPBACK = "127.0.0.1"
STANDARD_PORT = 502  # used by real devices and by boards
STANDARD_TLS_PORT = 802
MODBUS_PORT = 5020  # used by a twin on this machine, where port 502 needs root
CONTROL_PORT = 5021

_FORM = re.compile(r"(?:(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:\s/\[\]]*)):)?(?P<port>[0-9]{1,5})")


class Endpoint(str):
    """The text "HOST:PORT", with its parts as `host` and `port`."""

    host: str
    port: int

    def __new__(cls, host: str, port: int) -> Self:
        self = super().__new__(cls, f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
        self.host, self.port = host, port
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str, int]]:
        return type(self), (self.host, self.port)

    @classmethod
    def parse(cls, text: str | int, flag: str) -> Self:
        """Parse "[HOST:]PORT". `flag` names the option in the error message."""
        match = _FORM.fullmatch(str(text))
        if not match or int(match["port"]) > 65535:
            raise ModtwinError(
                f"{flag} takes PORT or HOST:PORT, the port up to 65535; not {text!r}"
            )
        return cls(match["ipv6"] or match["host"] or LOOPBACK, int(match["port"]))

    def reachable(self) -> "Endpoint":
        """Return the address at which a local client reaches a server that listens on this one."""
        return Endpoint({"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host), self.port)
