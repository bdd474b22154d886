"""The last frames, kept for whoever asks over the control channel."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_ms, ticks_us

if TYPE_CHECKING:
    from typing import Any

    from links.interface import Link

_EXACT_MS = const(400_000)  # a board's microseconds can tell an age up to 537 s


class Recorder:
    def __init__(self, room: int) -> None:
        self.wanted = 0  # how many more requests to record
        self._ring: list[Any] = [None] * room
        self._count = 0

    def add(
        self, link: "Link", address: str, is_reply: bool, data: bytes, about: dict[str, object]
    ) -> None:
        entry = (ticks_ms(), ticks_us(), link, address, is_reply, data, about)
        self._ring[self._count % len(self._ring)] = entry
        self._count += 1
        if not is_reply and self.wanted:
            self.wanted -= 1

    def page(self, since: int) -> dict[str, object]:
        """The frames from that number on, as many as a board's heap can make a line of."""
        room = len(self._ring)
        first = min(max(since, self._count - room, 0), self._count)
        end = min(self._count, first + max(4, room // 16))
        now_ms, now_us = ticks_ms(), ticks_us()
        frames = []
        for number in range(first, end):
            ms, us, link, address, is_reply, data, about = self._ring[number % room]
            age_ms = ticks_diff(now_ms, ms)
            frames.append(
                dict(
                    about,
                    age_us=ticks_diff(now_us, us) if 0 <= age_ms < _EXACT_MS else 1000 * age_ms,
                    link=link.kind,
                    port=link.name,
                    peer=address,
                    direction="reply" if is_reply else "request",
                    data=data.hex(),
                )
            )
        return {"first": first, "total": self._count, "recording": self.wanted, "frames": frames}
