"""Keeps a board on its network, at the address that the device asks for."""

import network

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ports.interface import AddressOwner

_CHECK_MS = const(200)
_REJOIN_MS = const(10_000)
_CHECKS_PER_LEASE_CHECK = const(10)


class Network:
    """A Wi-Fi station. The RP2040's interfaces are subclasses, and join in their own ways."""

    def __init__(self, interface: "Any", settings: "dict[str, Any]") -> None:
        # TCP has no keep-alive here, so the links must close their connections themselves.
        self.on_link_down: list[Callable[[], None]] = []
        self.ip_address: str | None = None  # while the link is up
        self._credentials = (settings["ssid"], settings["password"] or "")
        self._interface = interface
        self._requested_address: object = False
        self._is_joining = False  # from an attempt until the link is up
        self._checks_to_skip: int = 0
        self._checked_ms = ticks_ms()

    def start(self, device: "AddressOwner") -> None:
        """Start to join the network. From then on, call `run_due` periodically."""
        self._device = device
        self._apply_address()
        self._joined_ms = ticks_ms()
        self._join()
        self._is_joining = True

    def run_due(self) -> None:
        """Follow a change of the device's address or of the link, and rejoin if need be."""
        now = ticks_ms()
        if ticks_diff(now, self._checked_ms) < _CHECK_MS:
            return
        self._checked_ms = now
        if self._device.address != self._requested_address:
            self._apply_address()
        if self._is_up():
            self._joined_ms = now
            self._is_joining = False
            self._follow_address()
            return
        if self.ip_address:
            self.ip_address = None
            for callback in self.on_link_down:
                callback()
        if ticks_diff(now, self._joined_ms) >= _REJOIN_MS:
            self._joined_ms = now
            self._join()
            self._is_joining = True

    def _follow_address(self) -> None:
        """Tell the device of a new address. Asking allocates, so a lease is asked for seldom."""
        self._checks_to_skip -= self._requested_address is None
        if self.ip_address and self._checks_to_skip > 0:
            return
        self._checks_to_skip = _CHECKS_PER_LEASE_CHECK
        ip_address, mask, gateway, _ = self._interface.ifconfig()
        if ip_address != self.ip_address:
            self.ip_address = ip_address
            self._device.got_address(ip_address, mask, gateway)

    def _is_up(self) -> bool:
        if not self._interface.isconnected():
            return False
        if self._requested_address:
            return True
        try:  # on the RP2040, the last static address stays until the lease comes
            return bool(self._interface.ipconfig("has_dhcp4"))
        except ValueError:  # the ESP32 has no such key
            return bool(self._interface.ifconfig()[0] != "0.0.0.0")

    def _apply_address(self) -> None:
        self._requested_address = address = self._device.address
        self.ip_address = None
        if address:
            # No name is ever looked up, but ESP-IDF refuses 0.0.0.0 as the name server.
            self._interface.ifconfig((address[0], address[1], address[2], address[0]))
        else:
            self._interface.ipconfig(dhcp4=True)

    def _join(self) -> None:
        try:
            self._interface.connect(*self._credentials)
        except OSError:
            pass  # the last attempt is still running


def start_radio() -> "Any":
    """Switch the radio on, which takes up to a second."""
    radio = network.WLAN(network.STA_IF)
    if radio.active():  # a soft reset leaves it at the old network, and an ESP32 takes no other
        radio.disconnect()
    radio.active(True)
    radio.config(pm=radio.PM_NONE)  # a sleeping radio answers up to 200 ms late
    return radio
