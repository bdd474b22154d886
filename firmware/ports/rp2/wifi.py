"""The Pico W's radio."""

from compat import TYPE_CHECKING, const
from ports.board.network import Network, start_radio

if TYPE_CHECKING:
    from typing import Any

_JOINED_WITHOUT_ADDRESS = const(2)  # a status
_TURNS_FOR_LEASE = const(6)  # of 10 s each


class PicoWNetwork(Network):
    """Tries WPA2 and WPA3 in turn, and after a lost link first the one that worked.

    The driver offers only one of them in an attempt, even with `SEC_WPA2_WPA3`.
    """

    def __init__(self, settings: "dict[str, Any]") -> None:
        super().__init__(start_radio(), settings)
        self._wpa3 = False
        self._turns_left = 0  # for a DHCP server to answer

    def _join(self) -> None:
        radio = self._interface
        self._turns_left -= 1
        if self._turns_left > 0 and radio.status() == _JOINED_WITHOUT_ADDRESS:
            return
        self._turns_left = _TURNS_FOR_LEASE
        if self._is_joining:  # the last attempt has failed
            self._wpa3 = not self._wpa3
        ssid, key = self._credentials
        security = radio.SEC_WPA3 if self._wpa3 else radio.SEC_WPA_WPA2
        try:
            radio.connect(ssid, key, security=security if key else radio.SEC_OPEN)
        except OSError:
            pass  # the next turn tries again
