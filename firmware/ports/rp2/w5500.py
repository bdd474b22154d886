"""The Ethernet of a W5500-EVB-Pico."""

import network
from machine import SPI, Pin, disable_irq, enable_irq

from compat import TYPE_CHECKING, const
from ports.board.network import Network

if TYPE_CHECKING:
    from typing import Any

_LINK_UP = const(2)  # a status
# In checks of 200 ms. RFC 5227 asks for the first two. The others are for a switch whose spanning
# tree blocks a new link for 30 s.
_ANNOUNCE_AT = (0, 10, 50, 175)
_BROADCAST = b"\xff\xff\xff\xff\xff\xff"
_ARP_REQUEST = b"\x08\x06\x00\x01\x08\x00\x06\x04\x00\x01"  # from the EtherType to the operation
_PADDING = const(18)  # bytes, up to Ethernet's shortest frame


class W5500Network(Network):
    """Announces its address, and restarts DHCP, whenever the link comes up.

    lwIP would do both, but the driver never tells it of the cable.
    """

    def __init__(self, settings: "dict[str, Any]") -> None:
        """Start the chip. With no interrupt pin, it would be polled every 64 ms."""
        bus = SPI(0, 20_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
        ethernet = network.WIZNET5K(bus, Pin(17), Pin(20), Pin(21))
        if ethernet.active():  # a soft reset leaves it so, but with its interrupt off
            ethernet.active(False)
        ethernet.active(True)
        super().__init__(ethernet, settings)
        self._has_link = ethernet.status() == _LINK_UP
        self._checks_up = 0

    def _is_up(self) -> bool:
        had_link, self._has_link = self._has_link, self._interface.status() == _LINK_UP
        if self._has_link and not had_link and not self._requested_address:
            self._interface.ipconfig(dhcp4=False)  # or it would only ask the last server to renew
            self._apply_address()
        if not super()._is_up():
            return False
        self._checks_up = self._checks_up + 1 if self.ip_address else 0
        if self._checks_up in _ANNOUNCE_AT:
            self._announce()
        return True

    def _announce(self) -> None:
        """Send a gratuitous ARP, so that a master forgets the replaced device's MAC address."""
        mac = self._interface.config("mac")
        address = bytes([int(part) for part in self._interface.ifconfig()[0].split(".")])
        frame = _BROADCAST + mac + _ARP_REQUEST + mac + address + bytes(6) + address
        frame += bytes(_PADDING)
        state = disable_irq()  # lwIP sends from an interrupt, and the driver takes no lock
        try:
            self._interface.send_ethernet(frame)
        finally:
            enable_irq(state)

    def _join(self) -> None:
        if not self._interface.active():  # the driver gives up at its first error
            self._interface.active(True)
            self._apply_address()
