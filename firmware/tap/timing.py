"""Sends replies at exact times, for a device's usual reply time and for the fault `drip`.

Without it, the tap sends what is due every 10 ms.
"""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms, ticks_us
from core.loop import Deadline
from tap.tap import PendingReply

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Peer
    from tap.tap import Tap

_MAX_EXACT_US = const(61_000_000)  # the longest reply time; `ticks_us` wraps soon on a board
_ORDER_US = const(50)  # by which a reply follows the one before it, at least


def timer_of(tap: "Tap") -> "ReplyTimer":
    tap.timer = tap.timer or ReplyTimer(tap)
    return tap.timer


def set_reply_time(tap: "Tap", slave: object, seconds: float, jitter: float, seed: int) -> None:
    times = timer_of(tap).reply_times
    if seconds:
        times[slave] = ReplyTime(round(seconds * 1e6), round(jitter * 1e6), seed)
    else:
        times.pop(slave, None)
    tap.update_attachment()


class ReplyTime:
    """How long one device takes to reply: its usual time, give or take the jitter."""

    def __init__(self, usual_us: int, jitter_us: int, seed: int) -> None:
        self._usual_us, self._jitter_us = usual_us, jitter_us
        self._random_state = seed * 0x9E3779B1
        self._last_due_us = ticks_us()

    def next_us(self, now: int) -> int:
        """Return the time for a request that comes now. Replies keep their requests' order."""
        usual_us, jitter_us = self._usual_us, self._jitter_us
        self._random_state = self._random_state * 1664525 + 1013904223 & 0xFFFF_FFFF
        delay_us = max(0, usual_us - jitter_us + (self._random_state * (2 * jitter_us + 1) >> 32))
        behind_us = ticks_diff(self._last_due_us, now)
        if delay_us < behind_us + _ORDER_US and 0 < behind_us <= usual_us + jitter_us + 100_000:
            delay_us = behind_us + _ORDER_US
        self._last_due_us = ticks_add(now, delay_us)
        return delay_us


class _ExactReply(PendingReply):
    due_us: int | None  # None if `due_ms` alone says when

    def schedule_next_part(self, sending_us: int) -> None:
        super().schedule_next_part(sending_us)
        pause_us = self.parts[0][0] + sending_us if self.parts else 0
        self.due_us = ticks_add(ticks_us(), pause_us) if 0 < pause_us <= _MAX_EXACT_US else None


class ReplyTimer:
    def __init__(self, tap: "Tap") -> None:
        self.reply_times: dict[object, ReplyTime] = {}  # by slave
        self._tap = tap
        self._deadline = Deadline(tap.port.loop, self._send_due)
        tap.port.loop.tasks.append(self._arm)  # for a part that the tap's own task has scheduled

    def make_reply(
        self,
        slave: object,
        peer: "Peer",
        parts: list[tuple[int, bytes]],
        notes: "dict[str, Any] | None",
    ) -> PendingReply:
        """Return the reply for the tap to send, after the device's reply time."""
        now = ticks_us()
        if parts and slave in self.reply_times:
            parts[0] = (parts[0][0] + self.reply_times[slave].next_us(now), parts[0][1])
        if len(parts) > 1 or (parts and parts[0][0]):
            self._deadline.arm(now, 0)  # by then the tap has queued it
        return _ExactReply(slave, peer, parts, notes)

    def _send_due(self) -> None:
        for reply in self._exact_replies():
            if ticks_diff(ticks_us(), reply.due_us) >= 0:
                reply.due_ms, reply.due_us = ticks_ms(), None
        self._tap.send_pending()
        self._arm()

    def _arm(self) -> None:
        if self._tap.pending:
            now = ticks_us()
            waits_us = [ticks_diff(reply.due_us, now) for reply in self._exact_replies()]
            if waits_us:
                self._deadline.arm(now, max(0, min(waits_us)))

    def _exact_replies(self) -> "list[Any]":
        pending = self._tap.pending
        return [r for r in pending if isinstance(r, _ExactReply) and r.due_us is not None]
