"""A soft timer, whose jobs run between any two lines of Python, but not while C code runs."""

from machine import Timer

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

TICK_US = 500


class Ticker:
    """Runs its jobs every 500 µs. It is needed with no jobs too: each tick wakes `select.poll`.

    Neither a byte nor a packet does, and poll would sleep on to FreeRTOS's next 10 ms tick.
    A job must not allocate. That includes its frame, which may have up to 11 words.
    """

    def __init__(self, on_ctrl_c: "Callable[[], None]") -> None:
        self.jobs: list[Callable[[], None]] = []
        self._on_ctrl_c = on_ctrl_c
        self._timer = Timer(0)
        self._timer.init(
            mode=Timer.PERIODIC, period=TICK_US, tick_hz=1_000_000, callback=self._tick
        )

    def close(self) -> None:
        self.jobs = []  # some ticks may be queued already
        self._timer.deinit()

    def _tick(self, _: object) -> None:
        try:
            self._run_jobs()
        except KeyboardInterrupt:  # MicroPython would print it and go on, and lock mpremote out
            self._on_ctrl_c()

    def _run_jobs(self) -> None:
        for job in self.jobs:
            job()
