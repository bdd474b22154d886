"""`network`, after MicroPython's ports/esp32. Unlike lwIP's own ports, it has no "has_dhcp4"."""

from silicon import chip

STA_IF = 0
LEASE = ("192.0.2.7", "255.255.255.0", "192.0.2.1", "192.0.2.1")
_JOIN_US = 100_000


class WLAN:
    PM_NONE = 0
    IF_STA = STA_IF

    trying = None  # a name that the driver tries without end, also through a soft reset

    def __init__(self, interface=STA_IF):
        self._active = bool(WLAN.trying)
        self._static = self._joined_at = None

    def active(self, *on):
        if on:
            self._active = on[0]
        return self._active

    def disconnect(self):
        if not self._active:
            raise OSError("Wifi Not Started")
        WLAN.trying = self._joined_at = None

    def config(self, *, pm):
        assert self._active

    def connect(self, ssid, key):
        if not self._active or WLAN.trying or (self._joined_at and not self.isconnected()):
            raise OSError("Wifi Internal State Error")
        self._joined_at = chip.now + _JOIN_US

    def isconnected(self):
        """It also has an address."""
        return bool(self._joined_at) and chip.now >= self._joined_at

    def status(self):
        return 1010 if self.isconnected() else 1001 if self._joined_at else 1000

    def ifconfig(self, *settings):
        if not settings:
            return self._static or (LEASE if self.isconnected() else ("0.0.0.0",) * 4)
        self._static = settings[0]
        if self._static[3] == "0.0.0.0":  # ESP-IDF refuses that for a name server
            raise OSError("TCP/IP Invalid Parameters")
        return None

    def ipconfig(self, *query, dhcp4=None):
        if dhcp4:
            self._static = None
        if not query:
            return None
        address = self.ifconfig()
        known = {"dhcp4": not self._static, "addr4": address[:2], "gw4": address[2]}
        if query[0] not in known:
            raise ValueError("unexpected key")
        return known[query[0]]
