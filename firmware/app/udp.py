"""Serves Modbus UDP, on a PC or on a board. It is loaded only for that."""

from app.plant import slaves_of
from compat import TYPE_CHECKING
from links.udp import UdpLink
from ports.udp import UdpSocket

if TYPE_CHECKING:
    from typing import Any

    from app.plant import Plant
    from app.twin import Twin


def serve_udp(plant: "Plant", address: "Any", twins: "list[Twin]") -> None:
    """Open the port at a host and a number. Raises OSError."""
    plant.links.append(UdpLink(plant.loop, UdpSocket(*address), str(address[1]), slaves_of(twins)))
