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
        """The address to take, or None for DHCP."""
        self._dhcp_mode = self._image["dhcp_mode"]
        self._keep_lease = False
        stored = tuple(self._image[name] for name in _ADDRESS)
        self.show(stored)
        return None if self._dhcp_mode == _DHCP_ON else stored

    def ask_once(self) -> bool:
        """Whether a short press of the service button asks DHCP for an address to keep."""
        self._keep_lease = self._dhcp_mode == _DHCP_BY_BUTTON
        return self._keep_lease

    def show(self, address: tuple[str, ...]) -> None:
        """This address is now in use."""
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
