"""The control word's commands, and the status word that answers them."""

from compat import const
from devices.eilersen_5024g.dosing import Dosing
from devices.eilersen_5024g.scale import Scale

# Bits of the status word (STW).
_CANNOT_WEIGH = const(1 << 0)
_FINE_DOSING = const(1 << 11)
_COARSE_DOSING = const(1 << 12)
_REGISTRATION_READY = const(1 << 14)
_ALWAYS_ON = const(1 << 15)

# A row has the bit in the control word (CTW), the command, and its status bits for "OK" and for
# "not possible".
_COMMANDS = (
    (1 << 0, Dosing.zero, 1 << 1, 1 << 2),
    (1 << 1, Dosing.tare, 1 << 3, 1 << 4),
    (1 << 2, Dosing.start, 1 << 5, 1 << 6),
    (1 << 3, Dosing.stop, 1 << 7, 1 << 8),
    (1 << 4, Dosing.register, 1 << 9, 1 << 10),
)


class Handshake:
    def __init__(self, scale: Scale, dosing: Dosing) -> None:
        self._scale = scale
        self._dosing = dosing
        self._answers = 0

    def control(self, control_word: int) -> None:
        """Run each command whose bit has risen. Its answer stays until the bit is cleared."""
        for bit, command, ok, not_possible in _COMMANDS:
            if not control_word & bit:
                self._answers &= ~(ok | not_possible)
            elif not self._answers & (ok | not_possible):
                self._answers |= ok if command(self._dosing) else not_possible

    def status_word(self) -> int:
        status = _ALWAYS_ON | self._answers
        if not self._scale.can_weigh():
            status |= _CANNOT_WEIGH
        if self._dosing.fine:
            status |= _FINE_DOSING
        if self._dosing.coarse:
            status |= _COARSE_DOSING
        if self._dosing.registration_ready:
            status |= _REGISTRATION_READY
        return status
