import time

import pytest

from core.loop import Loop
from tests.support import needs_micropython, wrapping_runtime


@needs_micropython
def test_requests_and_the_clock_go_on_across_the_wrap_of_the_ticks(tmp_path, wired):
    before = time.monotonic()
    _, wire = wired(runtime=wrapping_runtime(tmp_path), clock="real")
    uptimes = [0]
    while uptimes[-1] < 1000:
        uptimes.append(wire.read_long(0xF07B))
        assert time.monotonic() - before < 20, "the device's clock has stopped"
    assert uptimes == sorted(uptimes)
    assert uptimes[-1] <= 1000 * (time.monotonic() - before)


class AlwaysReady:
    def __init__(self):
        self.streams = []

    def register(self, stream, event):
        self.streams.append(stream)

    def ipoll(self, timeout_ms):
        return [(stream, 1) for stream in self.streams]


@pytest.mark.parametrize("error", [ValueError, OSError, MemoryError])
def test_a_fault_in_a_handler_is_reported_and_the_loop_goes_on(error, capsys):
    loop = Loop(AlwaysReady())
    calls = []

    def handler():
        calls.append(1)
        if len(calls) < 100:
            raise error("broken")
        loop.stop()

    loop.watch("stream", handler)
    loop.run()
    assert loop.errors == 99
    assert capsys.readouterr().err.count("Traceback") == 20


@pytest.mark.parametrize(("takes_ms", "period_ms"), [(1, 10), (5, 10), (8, 16), (100, 110)])
def test_slow_tasks_leave_time_to_serve_in(monkeypatch, takes_ms, period_ms):
    now_us, starts_us = 0, []

    class Idle:
        def ipoll(self, timeout_ms):
            nonlocal now_us
            now_us += 1000 * timeout_ms
            return []

    def task():
        nonlocal now_us
        starts_us.append(now_us)
        now_us += 1000 * takes_ms
        if len(starts_us) == 3:
            loop.stop()

    monkeypatch.setattr("core.loop.ticks_us", lambda: now_us)
    loop = Loop(Idle())
    loop.tasks.append(task)
    loop.run()
    assert starts_us == [0, 1000 * period_ms, 2000 * period_ms]
