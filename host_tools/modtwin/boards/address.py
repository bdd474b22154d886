"""A board's IP address, as `--ip`, `--gateway` and `--dhcp` change it."""

import ipaddress

from modtwin.errors import ModtwinError

EVERY_ADDRESS = "0.0.0.0"


def changed_address(
    old: str | list[str] | None, ip: str | None, gateway: str | None
) -> str | list[str] | None:
    """Return "dhcp", or the address, mask and gateway, or None for the device's own settings."""
    if ip is None and gateway is None:
        return old
    if ip is None and isinstance(old, list):
        ip = f"{old[0]}/{old[1]}"
    if ip in (None, "dhcp", "device"):
        if gateway:
            raise ModtwinError("--gateway goes with a static address; give --ip ADDRESS/PREFIX too")
        return "dhcp" if ip == "dhcp" else None
    interface = _interface(str(ip))
    if gateway is None:  # keep the old one if it is in the new subnet
        reachable = isinstance(old, list) and ipaddress.IPv4Address(old[2]) in interface.network
        gateway = old[2] if old and reachable else EVERY_ADDRESS
    else:
        _check_gateway(gateway, interface)
    return [str(interface.ip), str(interface.netmask), gateway]


def _interface(text: str) -> ipaddress.IPv4Interface:
    try:
        interface = ipaddress.IPv4Interface(text if "/" in text else f"{text}/24")
    except ValueError:
        raise ModtwinError(f"--ip takes ADDRESS/PREFIX, as in 10.0.0.5/24; not {text!r}") from None
    ip, subnet = interface.ip, interface.network
    at_an_end = ip in (subnet.network_address, subnet.broadcast_address) and subnet.prefixlen < 31
    if at_an_end or ip.is_multicast or ip.is_loopback or ip.is_unspecified:
        raise ModtwinError(f"--ip {text} is not a host address; give one like 10.0.0.5/24")
    return interface


def _check_gateway(text: str, interface: ipaddress.IPv4Interface) -> None:
    try:
        gateway = ipaddress.IPv4Address(text)
    except ValueError:
        raise ModtwinError(f"--gateway takes an address, as in 10.0.0.1; not {text!r}") from None
    if gateway not in interface.network and not gateway.is_unspecified:
        raise ModtwinError(f"--gateway {text} is not in {interface.network}; check it and --ip")
