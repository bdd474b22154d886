"""What one firmware process is to run: its devices, and the links that reach them."""

from dataclasses import dataclass, field

from modtwin.config.configuration import Configuration
from modtwin.config.scenario import Scenario
from modtwin.core.line import Line
from modtwin.core.tls import Certificates
from modtwin.endpoint import Endpoint

NETWORK_KINDS = ("tcp", "rtu_over_tcp", "udp", "tls")


@dataclass(eq=False)
class NetworkLink:
    endpoint: Endpoint  # once the firmware serves, with its real port
    kind: str  # one of NETWORK_KINDS
    certificates: Certificates = Certificates()  # for TLS
    gateway: bool = False
    connections: int | None = None  # None for the usual number


@dataclass(eq=False)
class SerialLink:
    port: str  # once the firmware serves, the path for a master to open
    line: Line


Link = NetworkLink | SerialLink


@dataclass(frozen=True)
class Member:
    """One device of a firmware process, with its links. A single twin is the only member."""

    name: str  # also of its folder under --state
    configuration: Configuration
    links: list[Link] = field(default_factory=list)
    scenario: Scenario | None = None

    @property
    def is_master(self) -> bool:
        """Whether the device polls on its serial line, instead of answering there."""
        return str(self.configuration.values.get("role")).lower() == "master"


def links_of(members: list[Member]) -> dict[Link, list[int]]:
    """Return each link, with the indexes of the members that use it."""
    links: dict[Link, list[int]] = {}
    for number, member in enumerate(members):
        for link in member.links:
            links.setdefault(link, []).append(number)
    return links
