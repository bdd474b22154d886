"""Follows a twin's traffic in the background, for --trace and --pcap."""

import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Self

from modtwin.core.console import warn
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import ALL, Feed
from modtwin.traffic.pcap import Capture

_PAUSE_S = 0.02
_CLOSE_TIMEOUT_S = 5  # in case the trace's reader has stopped reading


class Monitor:
    """Copies a twin's frames to the trace and the capture, from a thread.

    Leaving the `with` block fetches the last frames, so leave it before the twin stops.
    """

    def __init__(
        self,
        request: Callable[..., Any],
        models: Mapping[str, Model],
        trace: Callable[[str], None] | None,
        pcap: str | os.PathLike[str] | None,
        *,
        from_now: bool = False,
    ) -> None:
        self.failure: ModtwinError | None = None  # why the connection to the twin was lost
        self.is_incomplete = False  # the trace or the capture could not be written
        self._feed, self._decoder, self._trace = Feed(request), Decoder(models), trace
        self._initial_frames = 0 if from_now else ALL
        try:
            self._file = None if pcap is None else open(pcap, "wb")  # noqa: SIM115
        except OSError as error:
            raise ModtwinError(f"cannot write {pcap}: {error.strerror}; check --pcap") from None
        self._capture = self._file and Capture(self._file)
        self._stopping = threading.Event()
        self._ended = threading.Event()  # after Ctrl-C, `join` wrongly marks the thread as ended
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(_CLOSE_TIMEOUT_S)
        if self._file:
            with suppress(OSError):  # `_copy_frames` has reported it
                self._file.close()

    def wait(self) -> None:
        """Block until the connection to the twin is lost, or nobody reads the trace any more."""
        while not self._ended.wait(1):  # on Windows, Ctrl-C does not end a wait
            pass

    def _follow(self) -> None:
        try:
            busy = self._copy_frames()
            while not self._stopping.wait(0 if busy else _PAUSE_S) and self._has_output():
                busy = self._copy_frames()
            self._copy_frames()
        except ModtwinError as error:
            self.failure = error
        finally:
            self._ended.set()

    def _has_output(self) -> bool:
        return bool(self._trace or self._capture)

    def _copy_frames(self) -> bool:
        """Copy the new frames, and return whether there were any."""
        frames = self._feed.fetch(ALL, self._initial_frames)
        lost, self._feed.lost = self._feed.lost, 0
        if lost:
            warn(f"{lost} frames came too fast to be recorded")
        try:
            if self._file and self._capture:
                for frame in frames:
                    self._capture.add(frame)
                self._file.flush()
        except OSError as error:
            self._capture, self.is_incomplete = None, True
            warn(f"the capture ends here: {error.strerror}")
        try:
            if self._trace:
                for frame in frames:
                    self._trace(self._decoder.line(frame))
        except BrokenPipeError:  # as after `| head`
            self._trace = None
        except Exception as error:  # a full disk, or a user's function; the capture goes on
            self._trace, self.is_incomplete = None, True
            warn(f"the trace ends here: {getattr(error, 'strerror', None) or repr(error)}")
        return bool(frames)
