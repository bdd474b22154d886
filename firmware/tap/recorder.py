"""A ring of the last frames, which clients fetch over the control channel."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms, ticks_us

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Link

_EXACT_MS = const(400_000)  # a board's `ticks_us` can measure an age of up to 537 s


class Recorder:
    def __init__(self, capacity: int) -> None:
        self.requests_left = 0  # to record
        self._ring: list[Any] = [None] * capacity
        self._count = 0

    def add(
        self, link: "Link", address: str, is_reply: bool, data: bytes, notes: dict[str, object]
    ) -> None:
        entry = (ticks_ms(), ticks_us(), link, address, is_reply, data, notes)
        self._ring[self._count % len(self._ring)] = entry
        self._count += 1
        if not is_reply and self.requests_left:
            self.requests_left -= 1

    def page(self, since: int) -> dict[str, object]:
        """Return the frames from that number on, as many as fit a board's heap as one line."""
        capacity = len(self._ring)
        first = min(max(since, self._count - capacity, 0), self._count)
        end = min(self._count, first + max(4, capacity // 16))
        now_ms, now_us = ticks_ms(), ticks_us()
        frames = []
        for number in range(first, end):
            ms, us, link, address, is_reply, data, notes = self._ring[number % capacity]
            age_ms = ticks_diff(now_ms, ms)
            frames.append(
                dict(
                    notes,
                    age_us=ticks_diff(now_us, us) if 0 <= age_ms < _EXACT_MS else 1000 * age_ms,
                    link=link.kind,
                    port=link.name,
                    peer=address,
                    direction="reply" if is_reply else "request",
                    data=data.hex(),
                )
            )
        return {
            "first": first,
            "total": self._count,
            "recording": self.requests_left,
            "frames": frames,
        }
