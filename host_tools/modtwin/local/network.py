"""The network links of a firmware process: their ports, and the relays for those with TLS."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from modtwin.config.plan import Link, NetworkLink
from modtwin.endpoint import LOOPBACK, Endpoint
from modtwin.errors import flag_for
from modtwin.local.ports import bindable

if TYPE_CHECKING:
    from modtwin.local.tls import TlsRelay


class Network:
    def __init__(self, links: Iterable[Link], control: Endpoint) -> None:
        self._links = [link for link in links if isinstance(link, NetworkLink)]
        self._wanted = [(link.endpoint, flag_for(link.kind)) for link in self._links]
        self._wanted_control = control
        self._relays: dict[NetworkLink, TlsRelay] = {}
        self._inner: dict[NetworkLink, Endpoint] = {}  # where the firmware listens to a relay

    def load_certificates(self) -> None:
        for link in self._links:
            if link.kind == "tls":
                from modtwin.local.tls import TlsRelay  # asyncio is slow to import

                self._relays[link] = TlsRelay(link.certificates.server_context())

    def pick_ports(self) -> Endpoint:
        """Give each link a port that is free now, and return one for the control channel."""
        inner = [(Endpoint(LOOPBACK, 0), "--tls")] * len(self._relays)
        *found, control = bindable([*self._wanted, *inner, (self._wanted_control, "--control")])
        for link in self._links:
            link.endpoint = found.pop(0)
        self._inner = dict(zip(self._relays, found, strict=True))
        return control

    def settings(self, link: NetworkLink) -> dict[str, Any]:
        """Return a link's entry for the firmware's config.json."""
        at = self._inner.get(link, link.endpoint)
        entry: dict[str, Any] = {"kind": link.kind, "address": (at.host, at.port)}
        if link in self._relays:
            entry |= {"secret": self._relays[link].secret, "tls_port": link.endpoint.port}
        return entry | {"gateway": link.gateway, "connections": link.connections}

    def start_relays(self) -> None:
        for link, relay in self._relays.items():
            relay.start(link.endpoint, self._inner[link])

    def follow(self, report: dict[str, Any]) -> None:
        """Close or open a TLS port, as the firmware has done with the port behind it."""
        for link, relay in list(self._relays.items()):
            if self._inner[link].port == report["relay_port"]:
                relay.set_listening(report["listening"])

    def close(self) -> None:
        while self._relays:
            self._relays.popitem()[1].close()
