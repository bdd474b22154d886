"""A ring of the last frames, which clients fetch over the control channel."""

import struct

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms, ticks_us

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Link

_HEADER = "<QQB"  # before a frame's bytes: when it came, in ms and in µs, and whether it is a reply
_HEADER_SIZE = const(17)
_EXACT_MS = const(400_000)  # a board's `ticks_us` can measure an age of up to 537 s
_RECENT = const(12)  # frames, among which an equal origin is looked for


def timestamp() -> tuple[int, int]:
    return ticks_ms(), ticks_us()


class Recorder:
    def __init__(self, capacity: int) -> None:
        self.requests_left = 0  # to record
        self._frames = [b""] * capacity
        # Each frame's link, peer and notes. To spare a board's heap, equal ones are shared.
        self._origins: list[Any] = [None] * capacity
        self._count = 0

    def add(
        self,
        link: "Link",
        address: str,
        is_reply: bool,
        data: bytes,
        notes: dict[str, object],
        when: tuple[int, int] | None = None,
    ) -> None:
        """Record a frame, as of now unless `when` has an earlier `timestamp`."""
        at = self._count % len(self._frames)
        ms, us = when or timestamp()
        self._frames[at] = struct.pack(_HEADER, ms, us, is_reply) + data
        self._origins[at] = self._shared((link, address, notes), at)
        self._count += 1
        if not is_reply and self.requests_left:
            self.requests_left -= 1

    def page(self, since: int) -> dict[str, object]:
        """Return the frames from that number on, as many as fit a board's heap as one line."""
        capacity = len(self._frames)
        first = min(max(since, self._count - capacity, 0), self._count)
        end = min(self._count, first + max(4, capacity // 16))
        now = timestamp()
        return {
            "first": first,
            "total": self._count,
            "recording": self.requests_left,
            "frames": [self._describe(number % capacity, *now) for number in range(first, end)],
        }

    def _shared(self, origin: object, at: int) -> object:
        for back in range(1, _RECENT):
            if self._origins[at - back] == origin:
                return self._origins[at - back]
        return origin

    def _describe(self, at: int, now_ms: int, now_us: int) -> dict[str, object]:
        link, address, notes = self._origins[at]
        ms, us, is_reply = struct.unpack_from(_HEADER, self._frames[at])
        age_ms = ticks_diff(now_ms, ms)
        return dict(
            notes,
            age_us=ticks_diff(now_us, us) if 0 <= age_ms < _EXACT_MS else 1000 * age_ms,
            link=link.kind,
            port=link.name,
            peer=address,
            direction="reply" if is_reply else "request",
            data=self._frames[at][_HEADER_SIZE:].hex(),
        )
