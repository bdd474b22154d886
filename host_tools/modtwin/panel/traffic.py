"""The last frames, decoded. Of heavy traffic it takes a sample, and counts the rest."""

import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Any

from modtwin.core.display import hex_bytes
from modtwin.maps.catalog import Model
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import ALL, Feed, Frame

_KEPT_LINES = 400
_REQUESTS = 60  # to record between two looks; after them, reads take the fast path again
_REQUESTS_ON_A_BOARD = 12  # it has room for 32 frames
_REQUESTS_IN_A_FLOOD = 4
_FLOOD = 5  # times as many requests in a second as can be recorded at once


class Traffic:
    def __init__(
        self, request: Callable[..., Any], models: Mapping[str, Model], on_board: bool
    ) -> None:
        self.count = 0  # of all lines so far
        self.is_flooded = False
        self._request = request
        self._decoder = Decoder(models)
        self._is_plant = len(models) > 1
        self._feed = Feed(request)
        self._lines: deque[tuple[int, str | None, dict[str, object]]] = deque(maxlen=_KEPT_LINES)
        self._most = _REQUESTS_ON_A_BOARD if on_board else _REQUESTS
        self._allowed = self._most
        self._recorded = 0  # frames, by the twin's count
        self._ran_out = False
        self._last_counts: dict[str, tuple[int, float]] = {}  # and when each was taken
        self._owed: Counter[str | None] = Counter()  # requests that were counted, and not seen

    def fetch(self, device: str, count: int) -> None:
        """`count` is the device's `modbus_requests`. Read before this, it is never ahead."""
        is_first = device not in self._last_counts
        now = time.monotonic()
        last_count, then = self._last_counts.get(device, (count, now))
        self._last_counts[device] = count, now
        arrived = max(0, count - last_count)  # it wraps
        self.is_flooded = arrived > self._most * max(1, _FLOOD * (now - then))
        allowed = self._allowed
        self._allowed = _REQUESTS_IN_A_FLOOD if self.is_flooded else self._most

        frames = self._new_frames()
        for frame in frames:
            self._add(frame.device, self._line(frame))
        requests = [frame.device for frame in frames if frame.direction == "request"]
        self._owed.subtract(requests)
        owed = 0 if is_first else self._owed[device] + arrived
        self._owed[device] = min(0, owed)
        # Otherwise all were recorded, and the difference is broadcasts, which name no device.
        ran_out_before, self._ran_out = self._ran_out, len(requests) >= allowed
        if owed > 0 and (self._ran_out or ran_out_before):
            self._add(device, {"unshown": owed})

    def since(self, count: int, device: str) -> list[dict[str, object]]:
        """A frame that is for no device, such as a garbled one, is shown with each."""
        return [line for at, owner, line in self._lines if at > count and owner in (None, device)]

    def _new_frames(self) -> list[Frame]:
        """With --trace, the twin records everything. Only the newest are fetched then."""
        room = 4 * self._most
        before, self._recorded = self._recorded, self._request("traffic", since=ALL)["total"]
        if self._recorded - before > room:
            self._feed = Feed(self._request)
        return self._feed.fetch(record=self._allowed, last=room)

    def _add(self, device: str | None, line: dict[str, object]) -> None:
        self.count += 1
        self._lines.append((self.count, device, line))

    def _line(self, frame: Frame) -> dict[str, object]:
        marks = {"dropped": frame.is_dropped, "fault": frame.fault, "exception": frame.is_exception}
        # It is shown with each device of a plant, and may be on another one's link.
        where = f"on {frame.port}: " if self._is_plant and not frame.device else ""
        return {
            "time": frame.time,
            "direction": frame.direction,
            "text": where + self._decoder.describe(frame),
            "marks": [mark for mark, applies in marks.items() if applies],
            "source": f"{frame.link} {frame.peer or frame.port}",
            "bytes": hex_bytes(frame.data),
        }
