"""TCP on the RP2040, where no client may use up the memory that all connections share.

lwIP has 8000 bytes and 32 segments for all that its five connections have sent and not yet had
acknowledged. When they run out, MicroPython waits inside `write` for 10 s, even on a non-blocking
socket, and a closed socket keeps its share for 10 s. So each connection may queue two segments, and
one at a time may queue more. That leaves over 1 kB free.

MicroPython has no call that gives a queue's length, so this reads lwIP's `struct tcp_pcb`. It
never writes to it.
"""

from machine import mem16, mem32

from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_ms
from ports.sockets import TcpServer, set_no_delay

if TYPE_CHECKING:
    from collections.abc import Callable

    from core.interface import Stream

_PCB = const(4)  # its offset in a socket object
_CALLBACK_ARG = const(56)  # offsets in the struct, named as there
_MSS = const(90)
_SND_WND_MAX = const(138)
_SND_BUF = const(140)
_SND_QUEUELEN = const(142)
_UNSENT = const(148)
_UNACKED = const(152)

_SEND_BUFFER = const(6400)  # bytes: `snd_buf` while nothing is queued
_SEGMENT_OVERHEAD = const(104)  # bytes of lwIP's memory
_MAX_SEGMENT = const(268)  # bytes, which hold any reply
_SHORT_QUEUE = const(2)  # segments
_LONG_QUEUE = const(16)
_LONG_QUEUE_BYTES = const(3300)  # before its last segment
# Longer than a delayed acknowledgement. Meanwhile unread requests can fill the receive buffers.
_MAX_STALL_MS = const(500)
_ETIMEDOUT = const(110)

_long_queue = [0]  # the address of the last struct that was allowed one


class LwipServer(TcpServer):
    def writer(self, client: "Stream") -> "Callable[[Bytes, int], int | None]":
        pcb = mem32[id(client) + _PCB]
        if mem32[pcb + _CALLBACK_ARG] == id(client) and mem32[pcb + _SND_BUF] == _SEND_BUFFER:
            return _Writer(client, pcb).write
        # Another build of lwIP. With Nagle's algorithm, one client alone cannot fill its memory.
        set_no_delay(client, False)
        return client.write


class _Writer:
    def __init__(self, client: "Stream", pcb: int) -> None:
        self._client = client
        self._pcb = pcb
        # lwIP would cut a longer write into several segments.
        self._max_length = min(_MAX_SEGMENT, mem16[pcb + _MSS], mem16[pcb + _SND_WND_MAX] // 2 or 1)
        self._stalled_ms: int | None = None

    def write(self, data: Bytes, length: int) -> int | None:
        """Write, unless the queue is full. Raises OSError once it has been full for too long."""
        if mem16[self._pcb + _SND_QUEUELEN] < _SHORT_QUEUE or self._claim_long_queue():
            self._stalled_ms = None
            return self._client.write(data, min(length, self._max_length))
        if self._stalled_ms is None:
            self._stalled_ms = ticks_ms()
        if ticks_diff(ticks_ms(), self._stalled_ms) > _MAX_STALL_MS:
            raise OSError(_ETIMEDOUT)
        return None

    def _claim_long_queue(self) -> bool:
        """Return whether this connection may queue one more segment."""
        pcb = _long_queue[0]  # a struct stays in its pool, so this sees a closed socket's too
        is_taken = pcb and pcb != self._pcb and mem16[pcb + _SND_QUEUELEN] > _SHORT_QUEUE
        # A reset of the connection clears only these two.
        if is_taken and (mem32[pcb + _UNSENT] or mem32[pcb + _UNACKED]):
            return False
        _long_queue[0] = pcb = self._pcb
        count: int = mem16[pcb + _SND_QUEUELEN]
        return count < _LONG_QUEUE and (
            count * _SEGMENT_OVERHEAD - mem16[pcb + _SND_BUF] < _LONG_QUEUE_BYTES - _SEND_BUFFER
        )
