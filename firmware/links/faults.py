"""A fault: which requests it meets, and what it makes of their replies. See docs/faults.md."""

from compat import TYPE_CHECKING, Buffer, const
from devices.parsers import MILLION
from devices.world import Mistake
from modbus.serial import MOST_NOISE

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Peer
    from modbus.slave import Slave

_SPLIT_US = const(50_000)  # more than 3.5 characters, down to 1200 baud
_DEVICE_FAILURE = const(4)

# The kinds that have no meaning on some links, with those where they have.
_LINKS = {
    "bad_checksum": ("rtu", "ascii", "rtu_over_tcp"),
    "wrong_transaction": ("tcp",),
    "disconnect": ("tcp", "rtu_over_tcp"),
}
_ARGUMENT_OF = {
    "seconds": ("delay", "split"),
    "code": ("exception",),
    "acts": ("silence", "exception", "disconnect"),
}


class Fault:
    def __init__(self, given: "dict[str, Any]", link_kinds: list[str]) -> None:
        """`given` has the action's arguments, with a Decimal in millionths."""
        self.kind: str = given["kind"]
        self.left: int = given.get("count", -1)
        self._given = given
        self._hits = 0
        self._dice = (given.get("seed", 0) * 0x9E3779B1 + 1 & 0xFFFF_FFFF) or 1
        for name, kinds in _ARGUMENT_OF.items():
            if name in given and self.kind not in kinds:
                raise Mistake(f"{name} is for {', '.join(kinds)}, not for {self.kind}")
        if self.kind == "delay" and "seconds" not in given:
            raise Mistake("delay needs seconds=…")
        if self.kind in _LINKS and not any(map(self._suits, link_kinds)):
            links = " or ".join(_LINKS[self.kind])
            raise Mistake(f"{self.kind} needs {links}, which this device does not serve")

    def describe(self) -> dict[str, object]:
        facts = dict(self._given, hits=self._hits)
        for name in ("seconds", "probability"):
            if name in facts:
                facts[name] /= MILLION
        return facts

    def meets(self, link_kind: str, message: Buffer, size: int) -> bool:
        """If so, it is counted."""
        given = self._given
        if not self._suits(link_kind) or given.get("function", message[1]) != message[1]:
            return False
        if "address" in given and not _touches(message, size, given["address"]):
            return False
        if "probability" in given and self._roll() % MILLION >= given["probability"]:
            return False
        self._hits += 1
        self.left -= 1
        return True

    def answer(self, slave: "Slave", message: Buffer, size: int) -> int:
        """The size of the reply to spoil."""
        function = message[1]
        if self._given.get("acts", self.kind != "exception"):
            size = slave.answer(message, size)
        else:
            slave.pass_over()
            size = 0
        if self.kind == "exception":
            slave.exceptions += not (size and message[1] & 0x80)
            slave.refusal = 0
            message[1], message[2] = function | 0x80, self._given.get("code", _DEVICE_FAILURE)
            return 3
        return size

    def spoil(self, peer: "Peer", size: int) -> list[tuple[int, bytes]]:
        """What to send for the reply in the peer's framer: each part after a pause, in µs."""
        kind, framer = self.kind, peer.framer
        if kind == "wrong_unit":
            framer.message[0] = framer.message[0] % 247 + 1
        frame = framer.frame[: framer.seal(size)]
        if kind == "wrong_transaction":
            frame[0] ^= 0x55
        elif kind == "bad_checksum" and peer.link.kind == "ascii":
            frame[-3] = ord("1") if frame[-3] == ord("0") else ord("0")
        elif kind == "bad_checksum":
            frame[-1] ^= 0xFF
        reply, half = bytes(frame), len(frame) // 2
        if kind in ("silence", "disconnect"):
            return []
        if kind == "truncate":
            return [(0, reply[:half])]
        if kind == "noise":
            count = 1 + self._roll() % MOST_NOISE
            return [(0, bytes([self._roll() & 0xFF for _ in range(count)]) + reply)]
        if kind == "split":
            return [(0, reply[:half]), (self._given.get("seconds", _SPLIT_US), reply[half:])]
        if kind == "duplicate":
            return [(0, reply), (peer.byte_us and max(4 * peer.byte_us, 2000), reply)]
        return [(self._given.get("seconds", 0), reply)]

    def _suits(self, link_kind: str) -> bool:
        return self.kind not in _LINKS or link_kind in _LINKS[self.kind]

    def _roll(self) -> int:
        """Marsaglia's xorshift, since `random` gives other numbers on each port."""
        dice: int = self._dice
        dice ^= dice << 13 & 0xFFFF_FFFF
        dice ^= dice >> 17
        self._dice = dice = dice ^ dice << 5 & 0xFFFF_FFFF
        return dice


def _touches(message: Buffer, size: int, address: int) -> bool:
    function = message[1]
    if size < 6 or function not in (1, 2, 3, 4, 5, 6, 15, 16, 22, 23):
        return False
    for at in (2, 6) if function == 23 and size >= 10 else (2,):
        count = 1 if function in (5, 6, 22) else message[at + 2] << 8 | message[at + 3]
        if 0 <= address - (message[at] << 8 | message[at + 1]) < count:
            return True
    return False
