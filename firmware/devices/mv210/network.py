"""The MV210's network settings, which take effect when it starts."""

from compat import const
from modbus.image import Image

_ADDRESS = ("ip_address", "subnet_mask", "gateway")
NETWORK_SETTINGS = _ADDRESS + ("dns_server1", "dns_server2", "dhcp_mode")

_DHCP_ON = const(1)
_DHCP_BY_BUTTON = const(2)


class NetworkSettings:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._dhcp_mode = 0  # as it was at the start
        self._keep_lease = False

    def start(self) -> tuple[str, ...] | None:
        """Put the settings into effect. Return the address to use, or None for DHCP."""
        self._dhcp_mode = self._image["dhcp_mode"]
        self._keep_lease = False
        stored = tuple(self._image[name] for name in _ADDRESS)
        self.show_current(stored)
        return None if self._dhcp_mode == _DHCP_ON else stored

    def request_dhcp(self) -> bool:
        """Handle a short press of the button. Return whether to get a new address by DHCP."""
        self._keep_lease = self._dhcp_mode == _DHCP_BY_BUTTON
        return self._keep_lease

    def show_current(self, address: tuple[str, ...]) -> None:
        """Show the address that is in use, and store it if the button asked for it."""
        for name, value in zip(_ADDRESS, address):
            self._image["current_" + name] = value
        if self._keep_lease:
            self._keep_lease = False
            self.store(address)

    def store(self, address: tuple[str, ...] | None) -> None:
        """Make this the address from the next start on. None is DHCP."""
        if not address:
            self._image["dhcp_mode"] = _DHCP_ON
            return
        for name, value in zip(_ADDRESS, address):
            self._image[name] = value
        if self._image["dhcp_mode"] == _DHCP_ON:
            self._image["dhcp_mode"] = _DHCP_BY_BUTTON
