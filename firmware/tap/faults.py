"""A fault: which requests it applies to, and what it does to their replies. See docs/faults.md."""

from compat import TYPE_CHECKING, Buffer, const
from modbus.dialect import DEVICE_FAILURE
from modbus.serial import MAX_NOISE
from world.parsers import MILLION

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Peer
    from modbus.slave import Slave
    from tap.interface import Twin
    from tap.tap import Tap

_SPLIT_US = const(50_000)  # more than 3.5 characters, down to 1200 baud

# The kinds that work on some links only, and those links.
LINKS = {
    "bad_checksum": ("rtu", "ascii", "rtu_over_tcp"),
    "wrong_transaction": ("tcp", "udp", "tls"),
    "disconnect": ("tcp", "tls", "rtu_over_tcp"),
}


class Fault:
    def __init__(self, arguments: "dict[str, Any]") -> None:
        """Take the parsed arguments, in which `seconds` and `probability` are millionths."""
        self.kind: str = arguments["kind"]
        self.hits_left: int = arguments.get("count", -1)  # never reaches 0 with no count
        self.arguments = arguments
        self._hits = 0
        self._random_state = (arguments.get("seed", 0) * 0x9E3779B1 + 1 & 0xFFFF_FFFF) or 1

    def on_armed(self, tap: "Tap", twin: "Twin") -> None:
        """Do what a kind needs before the first request."""

    def describe(self) -> dict[str, object]:
        description = dict(self.arguments, hits=self._hits)
        for name in ("seconds", "probability"):
            if name in description:
                description[name] /= MILLION
        return description

    def trigger(self, link_kind: str, message: Buffer, size: int) -> bool:
        """Return whether the fault applies to this request, and if so count the hit."""
        arguments = self.arguments
        if not self.works_on(link_kind) or arguments.get("function", message[1]) != message[1]:
            return False
        if "address" in arguments and not _touches(message, size, arguments["address"]):
            return False
        if "probability" in arguments and self._random() % MILLION >= arguments["probability"]:
            return False
        self._hits += 1
        self.hits_left -= 1
        return True

    def answer(self, slave: "Slave", message: Buffer, size: int) -> int:
        """Let the slave answer, or answer in its place. Return the reply's size."""
        function = message[1]
        if self.arguments.get("acts", self.kind != "exception"):
            size = slave.answer(message, size)
        else:
            slave.count_request()
            size = 0
        if self.kind == "exception":
            slave.exceptions += not (size and message[1] & 0x80)
            slave.last_refusal = 0
            message[1], message[2] = function | 0x80, self.arguments.get("code", DEVICE_FAILURE)
            return 3
        return size

    def reply_parts(self, peer: "Peer", size: int) -> list[tuple[int, bytes]]:
        """Return what to send for the reply in the peer's framer, as pauses in µs and bytes."""
        kind, framer = self.kind, peer.framer
        if kind == "wrong_unit":
            framer.message[0] = framer.message[0] % 247 + 1
        frame = framer.frame[: framer.build_frame(size)]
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
            count = 1 + self._random() % MAX_NOISE
            return [(0, bytes([self._random() & 0xFF for _ in range(count)]) + reply)]
        if kind == "split":
            return [(0, reply[:half]), (self.arguments.get("seconds", _SPLIT_US), reply[half:])]
        if kind == "duplicate":
            return [(0, reply), (peer.byte_us and max(4 * peer.byte_us, 2000), reply)]
        return [(self.arguments.get("seconds", 0), reply)]

    def works_on(self, link_kind: str) -> bool:
        return self.kind not in LINKS or link_kind in LINKS[self.kind]

    def _random(self) -> int:
        """Return the next xorshift number. The `random` module differs from port to port."""
        state: int = self._random_state
        state ^= state << 13 & 0xFFFF_FFFF
        state ^= state >> 17
        self._random_state = state = state ^ state << 5 & 0xFFFF_FFFF
        return state


def _touches(message: Buffer, size: int, address: int) -> bool:
    """Return whether the request reads or writes this address."""
    function = message[1]
    if size < 6 or function not in (1, 2, 3, 4, 5, 6, 15, 16, 22, 23):
        return False
    for at in (2, 6) if function == 23 and size >= 10 else (2,):
        count = 1 if function in (5, 6, 22) else message[at + 2] << 8 | message[at + 3]
        if 0 <= address - (message[at] << 8 | message[at + 1]) < count:
            return True
    return False
