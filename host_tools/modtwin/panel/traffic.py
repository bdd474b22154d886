"""The panel's list of decoded frames. Under heavy traffic it shows a sample and counts the rest."""

import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Any

from modtwin.core.display import hex_bytes
from modtwin.maps.catalog import Model
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import ALL, Feed, Frame

_KEPT_LINES = 400
_REQUESTS = 60  # to record between two refreshes; after them, reads take the fast path again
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
        self._max_requests = _REQUESTS_ON_A_BOARD if on_board else _REQUESTS
        self._allowed = self._max_requests
        self._recorded = 0  # frames, by the twin's count
        self._hit_limit = False
        self._last_counts: dict[str, tuple[int, float]] = {}  # and when each was taken
        self._unseen: Counter[str | None] = Counter()  # requests that were counted, and not seen

    def fetch(self, device: str, count: int) -> None:
        """Fetch the new frames, and add a line with the number of any that were not recorded.

        `count` is the device's `modbus_requests`. It must be read before this call, so that it is
        never ahead of the frames.
        """
        is_first = device not in self._last_counts
        now = time.monotonic()
        last_count, then = self._last_counts.get(device, (count, now))
        self._last_counts[device] = count, now
        arrived = max(0, count - last_count)  # it wraps
        self.is_flooded = arrived > self._max_requests * max(1, _FLOOD * (now - then))
        allowed = self._allowed
        self._allowed = _REQUESTS_IN_A_FLOOD if self.is_flooded else self._max_requests

        frames = self._new_frames()
        for frame in frames:
            self._add(frame.device, self._line(frame))
        requests = [frame.device for frame in frames if frame.direction == "request"]
        self._unseen.subtract(requests)
        unseen = 0 if is_first else self._unseen[device] + arrived
        self._unseen[device] = min(0, unseen)
        # Otherwise all were recorded, and the difference is broadcasts, which name no device.
        hit_limit_before, self._hit_limit = self._hit_limit, len(requests) >= allowed
        if unseen > 0 and (self._hit_limit or hit_limit_before):
            self._add(device, {"unshown": unseen})

    def since(self, count: int, device: str) -> list[dict[str, object]]:
        """Return the device's lines after the first `count`.

        A frame that is for no device, such as a garbled one, is returned for every device.
        """
        return [line for at, owner, line in self._lines if at > count and owner in (None, device)]

    def _new_frames(self) -> list[Frame]:
        """Fetch the new frames, or only the newest if --trace has the twin record everything."""
        room = 4 * self._max_requests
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
