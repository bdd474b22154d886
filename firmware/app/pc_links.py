"""Opens the links of a plant on a PC, which has more kinds of them than a board."""

from app.plant import slaves_of
from compat import TYPE_CHECKING
from ports.unix import CannotListen

if TYPE_CHECKING:
    from typing import Any

    from app.plant import Plant
    from app.twin import Twin
    from links.tcp import TcpLink


def open_link(plant: "Plant", settings: "dict[str, Any]") -> None:
    """Open one of the links in the launcher's config.json. Raises CannotListen."""
    twins = [plant.twins[number] for number in settings["twins"]]
    if "serial" in settings:
        plant.serve_serial(settings["serial"], twins)
    elif settings["kind"] == "udp":
        _serve_udp(plant, settings["address"], twins)
    else:
        if settings["kind"] == "tls":
            link = _serve_tls(plant, settings, twins)
        else:
            link = plant.serve_tcp(settings["address"], twins, settings["kind"] != "tcp")
        if settings["gateway"]:
            _make_gateway(plant, link, twins)
        link.slots = settings["connections"] or link.slots


def _serve_udp(plant: "Plant", address: "Any", twins: "list[Twin]") -> None:
    from app.udp import serve_udp

    try:
        serve_udp(plant, address, twins)
    except OSError as error:
        raise CannotListen(address[1], error.args[0]) from None


def _serve_tls(plant: "Plant", settings: "dict[str, Any]", twins: "list[Twin]") -> "TcpLink":
    from links.tls import TlsLink

    port: Any = plant.port
    address, secret = settings["address"], settings["secret"].encode()

    def announce(is_listening: bool) -> None:
        port.tell_launcher({"relay_port": address[1], "listening": is_listening})

    server = port.listen(*address)
    link = TlsLink(plant.loop, twins[0].clock, server, slaves_of(twins), secret, announce)
    link.name = str(settings["tls_port"])
    if len(twins) == 1:
        twins[0].on_power_off.append(link.close_connections)
        link.own_address = address
    plant.links.append(link)
    return link


def _make_gateway(plant: "Plant", link: "TcpLink", twins: "list[Twin]") -> None:
    """Put a gateway in the link's place. It stays on, even with only one device behind it."""
    from links.gateway import Gateway

    if len(twins) == 1:
        twins[0].on_power_off.pop()  # the link's, which was added last
    plant.links[-1] = Gateway(link, slaves_of(twins))
