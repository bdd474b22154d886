"""`select`. No stream wakes it: it looks, sleeps until the task is woken, and looks again."""

from silicon import chip

POLLIN = 1
POLLOUT = 4
failing = False  # each poll that exists raises, as lwIP's does with no memory


class poll:
    def __init__(self):
        self._events = {}
        self._is_older = not failing

    def register(self, stream, event=POLLIN | POLLOUT):
        self._events[stream] = event

    modify = register

    def unregister(self, stream):
        self._events.pop(stream, None)

    def poll(self, timeout_ms=-1):
        start_ms = chip.now // 1000
        while True:
            chip.spend(10)
            chip.run_pending()
            if failing and self._is_older:
                raise OSError(5)
            ready = [
                (stream, event)
                for stream, event in self._events.items()
                if event & POLLOUT or stream.any()
            ]
            if ready or 0 <= timeout_ms <= chip.now // 1000 - start_ms:
                return ready
            chip.sleep()

    ipoll = poll
