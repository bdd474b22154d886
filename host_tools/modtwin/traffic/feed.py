"""The frames that a twin has recorded."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modtwin.master.framing import ascii_message, rtu_message

ALL = 1_000_000_000  # requests to record
_MIN_CLOCK_STEP_S = 0.1  # less is noise: on Windows the wall clock ticks every 15.6 ms


@dataclass(frozen=True)
class Frame:
    """One request or reply that a twin has recorded."""

    time: float  # Unix time
    link: str  # tcp, udp, tls, rtu, ascii or rtu_over_tcp
    port: str  # the twin's network port or serial line
    peer: str  # the master's HOST:PORT; empty on a serial line
    direction: str  # request or reply
    data: bytes  # as on the wire, but without TLS
    device: str | None = None  # the one that it is for or from
    is_dropped: bool = False
    why: str = ""  # the reason that it was dropped or refused, as listed in docs/control.md
    fault: str = ""  # the kind of injected fault that affected it

    @property
    def has_mbap_header(self) -> bool:
        return self.link in ("tcp", "udp", "tls")

    @property
    def message(self) -> bytes:
        """The unit id and the PDU, or b"" if the framing or the checksum is wrong."""
        data = self.data
        if self.has_mbap_header:
            whole = data[2:4] == b"\0\0" and int.from_bytes(data[4:6]) == len(data) - 6 >= 2
            return data[6:] if whole else b""
        try:
            return ascii_message(data) if self.link == "ascii" else rtu_message(data)
        except ValueError:
            return b""

    @property
    def is_exception(self) -> bool:
        return self.direction == "reply" and self.message[1:2] >= b"\x80"


class Feed:
    """Fetches each recorded frame once. `lost` counts those overwritten before a fetch."""

    def __init__(self, request: Callable[..., Any]) -> None:
        self.lost = 0
        self._request = request
        self._next: int | None = None
        self._latest = -math.inf  # the last frame's time, by `perf_counter`
        self._offset = -math.inf  # from `perf_counter` to Unix time

    def fetch(self, record: int | None = None, last: int | None = None) -> list[Frame]:
        """Return the frames recorded since the last call.

        The first call returns all that the twin holds, or only the `last` ones. `record` has the
        twin record at least that many more requests, and 0 stops it.
        """
        fields = {} if record is None else {"record": record}
        if self._next is None and last is not None:
            self._next = max(0, self._request("traffic", since=ALL)["total"] - last)
        frames: list[Frame] = []
        total = None
        while total is None or (self._next or 0) < total:
            page = self._request("traffic", since=self._next or 0, **fields)
            now, fields = time.perf_counter(), {}
            if abs((offset := time.time() - now) - self._offset) > _MIN_CLOCK_STEP_S:
                self._offset = offset  # the wall clock has been set
            total = page["total"] if total is None else min(total, page["total"])
            if self._next is not None:
                self.lost += max(0, page["first"] - self._next)
            self._next = page["first"] + len(page["frames"])
            for entry in page["frames"]:  # a page that came late must not turn time back
                self._latest = max(self._latest, now - entry["age_us"] / 1e6)
                frames.append(_frame(entry, self._offset + self._latest))
        return frames


def _frame(entry: dict[str, Any], when: float) -> Frame:
    return Frame(
        when,
        entry["link"],
        entry["port"],
        entry["peer"],
        entry["direction"],
        bytes.fromhex(entry["data"]),
        entry.get("device"),
        entry.get("dropped", False),
        entry.get("why", ""),
        entry.get("fault", ""),
    )
