"""The event loop. It waits for streams and deadlines, and runs periodic tasks in between."""

from compat import TYPE_CHECKING, const, print_exception, ticks_add, ticks_diff, ticks_us
from core import heap

if TYPE_CHECKING:
    from collections.abc import Callable

    from core.interface import Poller, Stream

READABLE = 1  # select.POLLIN and POLLOUT, on every port
WRITABLE = 4

_TASK_PERIOD_US = const(10_000)
_MAX_TASK_DELAY_US = const(50_000)  # for which tasks wait for a frame on a serial line
_TURNAROUND_US = const(3500)  # from the end of a reply to the end of a quick master's next request
_ROUND_UP_US = const(999)  # poll takes whole milliseconds
_NO_DEADLINE = const(100_000_000)
_MAX_REPORTS = const(20)
_MAX_POLL_FAILURES = const(100)  # in a row


class Deadline:
    """A one-shot timer, exact to a few microseconds: the loop spins for its last millisecond."""

    def __init__(self, loop: "Loop", callback: "Callable[[], None]") -> None:
        self.callback = callback
        self.armed = False
        self.due = 0
        self._loop = loop
        loop.deadlines.append(self)

    def arm(self, now: int, after_us: int) -> None:
        self.armed = True
        self.due = ticks_add(now, after_us)
        self._loop.reschedule()


class Loop:
    def __init__(self, poller: "Poller") -> None:
        self.tasks: list[Callable[[], None]] = []  # each is called every 10 ms
        self.deadlines: list[Deadline] = []
        self.errors = 0
        self.print_error: Callable[[Exception], None] = print_exception
        self._poller = poller
        self._handlers: dict[Stream, Callable[[], None]] = {}
        self._error_handlers: dict[Stream, Callable[[], None]] = {}
        # The poller must not gain or lose a stream while its results are iterated over.
        self._to_register: list[Stream] = []
        self._to_close: list[Stream] = []
        self._to_suspend: list[Stream] = []
        self._suspended: list[Stream] = []
        self._running = True
        self._sending = Deadline(self, self._on_sent)
        self._tasks_ran = ticks_us()
        self._tasks_took_us = 0  # the longest of the last few runs
        self._run_tasks_next = self._is_write_waiting = False
        self._tasks_due = self._due = ticks_us()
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
            self._error_handlers[stream] = on_error
        self._to_register.append(stream)
        self.reschedule()

    def wait_for(self, stream: "Stream", event: int, handler: "Callable[[], None]") -> None:
        """Change a watched stream's event and handler."""
        self._handlers[stream] = handler
        self._poller.modify(stream, event)

    def suspend(self, stream: "Stream") -> None:
        """Stop polling a stream until the tasks next run. Poll reports a hang-up without end."""
        if stream not in self._to_suspend:
            self._to_suspend.append(stream)
            self.reschedule()

    def replace(self, stream: "Stream", successor: "Stream") -> None:
        """Close a stream, and watch another with its handler."""
        self.watch(successor, self._handlers[stream])
        self.close(stream)

    def close(self, stream: "Stream") -> None:
        self._handlers[stream] = _ignore
        self._to_close.append(stream)
        self.reschedule()

    def reschedule(self) -> None:
        """Make the loop look at its deadlines and streams before it waits again."""
        self._due = ticks_us()

    def is_line_idle(self) -> bool:
        """Return whether no frame is being received or sent on a serial line."""
        return self._until_deadline(ticks_us(), _NO_DEADLINE) == _NO_DEADLINE

    def on_sending(self, duration_us: int) -> None:
        """Note that a frame has begun to go out on a board's serial line, and run the tasks now.

        No request can come for longer than at any other time. Slow tasks wait for a long frame,
        unless they are overdue. They are not due again until a period after the frame, so a master
        that polls without a pause never meets them.
        """
        now = ticks_us()
        self._sending.arm(now, duration_us)
        fits = self._tasks_took_us <= duration_us + _TURNAROUND_US
        min_interval_us = _TASK_PERIOD_US // 2 if fits else _MAX_TASK_DELAY_US
        self._run_tasks_next = not 0 <= ticks_diff(now, self._tasks_ran) < min_interval_us
        self._tasks_due = ticks_add(now, min(duration_us, _MAX_TASK_DELAY_US) + _TASK_PERIOD_US)

    def skip_tasks(self) -> None:
        """Do not run the tasks during this frame, since other work has used its time."""
        self._run_tasks_next = False

    def may_write_flash(self) -> bool:
        """Return False while a frame goes out: a flash write stops interrupts, and would split it.

        The tasks then run again as soon as the frame has ended.
        """
        self._is_write_waiting = self._sending.armed
        return not self._sending.armed

    def stop(self) -> None:
        self._running = False
        self.reschedule()

    def run(self) -> None:
        """Serve until `stop`. An exception in a handler or task is reported, and stops no other.

        Raises the poller's own error if that keeps failing, since no stream can then be served.
        """
        heap.start_serving()
        poll, handlers, now, until = self._poller.ipoll, self._handlers, ticks_us, ticks_diff
        round_up_us = poll_failures = 0
        stream = None
        while True:
            try:
                wait_us = until(self._due, now())
                if wait_us <= 0:
                    stream = None
                    if not self._running:
                        return
                    wait_us = self._run_due()
                    round_up_us = self._round_up_us
                poll_failures += 1
                ready = poll((wait_us + round_up_us) // 1000)
                poll_failures = 0
                for stream, _ in ready:
                    handlers[stream]()
            except Exception as error:
                if poll_failures >= _MAX_POLL_FAILURES:
                    raise
                is_stream_error = isinstance(error, OSError) and not poll_failures
                if is_stream_error and stream in self._error_handlers:
                    self._error_handlers[stream]()
                else:
                    self.report(error)

    def run_guarded(self, task: "Callable[[], None]") -> None:
        """Call `task`, and report what it raises."""
        try:
            task()
        except Exception as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        """Count an exception, and print the traceback of the first few."""
        self.errors += 1
        if self.errors <= _MAX_REPORTS:
            self.print_error(error)

    def _run_due(self) -> int:
        """Run the deadlines and tasks that are due. Return the time until the next one is."""
        for deadline in self.deadlines:
            if deadline.armed and ticks_diff(deadline.due, ticks_us()) <= 0:
                deadline.armed = False
                deadline.callback()
        self._update_poller()

        now = ticks_us()
        wait_us = self._until_deadline(now, _MAX_TASK_DELAY_US)
        late_us = ticks_diff(now, self._tasks_due)
        if late_us < -2 * _MAX_TASK_DELAY_US:  # the process slept through half the ticks' range
            late_us = _MAX_TASK_DELAY_US
        if self._run_tasks_next or late_us >= (
            _MAX_TASK_DELAY_US if wait_us < _MAX_TASK_DELAY_US else 0
        ):
            self._run_tasks(now)
            return self._schedule(now, 0, 0)
        if late_us < 0 and -late_us + 1000 < wait_us:
            return self._schedule(now, -late_us, _ROUND_UP_US)
        return self._schedule(now, wait_us, 0)

    def _run_tasks(self, now: int) -> None:
        """Run every task. A slow run is followed by an equally long pause, of at most a period."""
        self._run_tasks_next, self._tasks_ran = False, now
        self._postpone_tasks(now, _TASK_PERIOD_US)
        while self._suspended:
            self._poller.register(self._suspended.pop(), READABLE)
        for task in self.tasks:
            self.run_guarded(task)
        taken_us = ticks_diff(ticks_us(), now)
        self._tasks_took_us = min(max(taken_us, self._tasks_took_us * 15 // 16), _TASK_PERIOD_US)
        if 2 * taken_us > _TASK_PERIOD_US:
            self._postpone_tasks(now, taken_us + min(taken_us, _TASK_PERIOD_US))

    def _postpone_tasks(self, now: int, delay_us: int) -> None:
        if not delay_us < ticks_diff(self._tasks_due, now) <= 2 * _MAX_TASK_DELAY_US:
            self._tasks_due = ticks_add(now, delay_us)

    def _on_sent(self) -> None:
        self._run_tasks_next, self._is_write_waiting = self._is_write_waiting, False

    def _until_deadline(self, now: int, wait_us: int) -> int:
        """Return the time until the next deadline, or `wait_us` if that is shorter."""
        for deadline in self.deadlines:
            if deadline.armed:
                wait_us = min(wait_us, max(0, ticks_diff(deadline.due, now)))
        return wait_us

    def _schedule(self, now: int, wait_us: int, round_up_us: int) -> int:
        self._due = ticks_add(now, wait_us)
        self._round_up_us = round_up_us
        return wait_us

    def _update_poller(self) -> None:
        while self._to_register:
            self._poller.register(self._to_register.pop(), READABLE)
        while self._to_suspend:
            stream = self._to_suspend.pop()
            if stream not in self._suspended:
                self._poller.unregister(stream)
                self._suspended.append(stream)
        while self._to_close:
            stream = self._to_close.pop()
            if stream in self._suspended:
                self._suspended.remove(stream)
            else:
                self._poller.unregister(stream)
            del self._handlers[stream]
            self._error_handlers.pop(stream, None)
            stream.close()


def _ignore() -> None:
    pass
