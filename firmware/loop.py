"""The one loop: it waits for streams and deadlines, and does the chores in between."""

import heap
from compat import TYPE_CHECKING, const, print_exception, ticks_add, ticks_diff, ticks_us

if TYPE_CHECKING:
    from collections.abc import Callable

    from ports.interface import Poller, Stream

READABLE = 1  # select.POLLIN and POLLOUT, on every port
WRITABLE = 4

_CHORE_PERIOD_US = const(10_000)
_CHORE_DELAY_US = const(50_000)  # the most that chores give way to a frame on a serial line
_NO_DEADLINE = const(100_000_000)
_MAX_REPORTS = const(20)


class Deadline:
    """Calls back on time, to a few microseconds: the loop spins through its last millisecond."""

    def __init__(self, loop: "Loop", callback: "Callable[[], None]") -> None:
        self.callback = callback
        self.armed = False
        self.due = 0
        self._loop = loop
        loop.deadlines.append(self)

    def arm(self, now: int, after_us: int) -> None:
        self.armed = True
        self.due = ticks_add(now, after_us)
        self._loop.replan()


class Loop:
    def __init__(self, poller: "Poller") -> None:
        self.chores: list[Callable[[], None]] = []  # every 10 ms
        self.deadlines: list[Deadline] = []
        self.errors = 0
        self._poller = poller
        self._handlers: dict[Stream, Callable[[], None]] = {}
        self._on_error: dict[Stream, Callable[[], None]] = {}
        # The poller must not gain or lose a stream while it is being walked.
        self._joining: list[Stream] = []
        self._leaving: list[Stream] = []
        self._suspended: list[Stream] = []
        self._resting: list[Stream] = []  # suspended, and out of the poller
        self._running = True
        self._chores_due = self._due = ticks_us()
        self._round_up_us = 0

    def watch(
        self,
        stream: "Stream",
        handler: "Callable[[], None]",
        on_error: "Callable[[], None] | None" = None,
    ) -> None:
        """Call `handler` whenever the stream is readable, and `on_error` if it raises OSError."""
        self._handlers[stream] = handler
        if on_error:
            self._on_error[stream] = on_error
        self._joining.append(stream)
        self.replan()

    def wait_for(self, stream: "Stream", event: int, handler: "Callable[[], None]") -> None:
        """Change what a watched stream waits for."""
        self._handlers[stream] = handler
        self._poller.modify(stream, event)

    def suspend(self, stream: "Stream") -> None:
        """Leave a stream alone until the next chores, since poll would not stop reporting it."""
        if stream not in self._suspended:
            self._suspended.append(stream)
            self.replan()

    def close(self, stream: "Stream") -> None:
        self._handlers[stream] = _ignore
        self._leaving.append(stream)
        self.replan()

    def replan(self) -> None:
        self._due = ticks_us()

    def is_quiet(self) -> bool:
        """Whether no frame is coming in or going out on a serial line."""
        return self._next_deadline(ticks_us(), _NO_DEADLINE) == _NO_DEADLINE

    def stop(self) -> None:
        self._running = False
        self.replan()

    def run(self) -> None:
        """Serve until `stop`. A fault in one handler or chore is reported, and stops no other."""
        heap.start_serving()
        poll, handlers, now, until = self._poller.ipoll, self._handlers, ticks_us, ticks_diff
        round_up_us = 0
        stream = None
        while True:
            try:
                wait_us = until(self._due, now())
                if wait_us <= 0:
                    stream = None
                    if not self._running:
                        return
                    wait_us = self._attend()
                    round_up_us = self._round_up_us
                for stream, _ in poll((wait_us + round_up_us) // 1000):
                    handlers[stream]()
            except Exception as error:
                if isinstance(error, OSError) and stream in self._on_error:
                    self._on_error[stream]()
                else:
                    self.report(error)

    def attempt(self, job: "Callable[[], None]") -> None:
        try:
            job()
        except Exception as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        self.errors += 1
        if self.errors <= _MAX_REPORTS:
            print_exception(error)

    def _attend(self) -> int:
        """Do what is due. Returns the time until something is due again."""
        for deadline in self.deadlines:
            if deadline.armed and ticks_diff(deadline.due, ticks_us()) <= 0:
                deadline.armed = False
                deadline.callback()
        self._settle_streams()

        now = ticks_us()
        wait_us = self._next_deadline(now, _CHORE_DELAY_US)
        late_us = ticks_diff(now, self._chores_due)
        if late_us < -_CHORE_PERIOD_US:  # the process slept through half the ticks' range
            late_us = _CHORE_DELAY_US
        if late_us >= (_CHORE_DELAY_US if wait_us < _CHORE_DELAY_US else 0):
            self._do_chores(now)
            return self._plan(now, 0, 0)
        if late_us < 0 and -late_us + 1000 < wait_us:
            return self._plan(now, -late_us, 999)
        return self._plan(now, wait_us, 0)

    def _do_chores(self, now: int) -> None:
        """Slow ones come less often, to leave requests as much time, up to a period."""
        self._chores_due = ticks_add(now, _CHORE_PERIOD_US)
        while self._resting:
            self._poller.register(self._resting.pop(), READABLE)
        for chore in self.chores:
            self.attempt(chore)
        taken_us = ticks_diff(ticks_us(), now)
        if 2 * taken_us > _CHORE_PERIOD_US:
            self._chores_due = ticks_add(now, taken_us + min(taken_us, _CHORE_PERIOD_US))

    def _next_deadline(self, now: int, wait_us: int) -> int:
        for deadline in self.deadlines:
            if deadline.armed:
                wait_us = min(wait_us, max(0, ticks_diff(deadline.due, now)))
        return wait_us

    def _plan(self, now: int, wait_us: int, round_up_us: int) -> int:
        self._due = ticks_add(now, wait_us)
        self._round_up_us = round_up_us
        return wait_us

    def _settle_streams(self) -> None:
        while self._joining:
            self._poller.register(self._joining.pop(), READABLE)
        while self._suspended:
            stream = self._suspended.pop()
            if stream not in self._resting:
                self._poller.unregister(stream)
                self._resting.append(stream)
        while self._leaving:
            stream = self._leaving.pop()
            self._poller.unregister(stream)
            del self._handlers[stream]
            self._on_error.pop(stream, None)
            stream.close()


def _ignore() -> None:
    pass
