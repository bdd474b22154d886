"""Virtual time, MicroPython's queue of callbacks, and the levels on the pins."""

import heapq

QUEUE_DEPTH = 8


class Chip:
    def __init__(self):
        self.now = 0  # µs
        self.notified = False  # something has woken the main task
        self.ctrl_c = None  # where it is to be raised: "loop" or "callback"
        self.contacts = {}  # the level that the outside forces on a pin
        self.outputs = {}
        self.pulls = {}
        self.millivolts = {}
        self.modulated = {}  # the PWM channel that each pin is connected to
        self.levels = 0
        self.heap_has_grown = False
        self.watchers = {}  # for each pin, what is called when its level changes
        self._events = []
        self._order = 0
        self._queue = []
        self._in_callback = False

    def at(self, time, action):
        self._order += 1
        heapq.heappush(self._events, (time, self._order, action))

    def spend(self, microseconds):
        """In C code: the hardware goes on, and callbacks wait."""
        end = self.now + microseconds
        while self._events and self._events[0][0] <= end:
            time, _, action = heapq.heappop(self._events)
            self.now = max(self.now, time)
            action()
            end = max(end, self.now)
        self.now = end

    def sleep(self):
        """Until a notification, or FreeRTOS's next tick."""
        tick = self.now - self.now % 10_000 + 10_000
        while not self.notified and self.now < tick:
            self.spend(max(0, min(tick, self._events[0][0]) - self.now))
        self.notified = False

    def schedule(self, callback, argument):
        if len(self._queue) < QUEUE_DEPTH:
            self._queue.append((callback, argument))

    def run_pending(self):
        if self.ctrl_c == ("callback" if self._in_callback else "loop"):
            self.ctrl_c = None
            raise KeyboardInterrupt
        while self._queue and not self._in_callback:
            callback, argument = self._queue.pop(0)
            self._in_callback = True
            try:  # noqa: SIM105
                callback(argument)
            except KeyboardInterrupt:
                pass  # as MicroPython does; any other exception ends the test
            self._in_callback = False

    def level(self, gpio):
        return self.levels >> gpio & 1

    def settle(self, gpio):
        level = self.outputs.get(gpio, self.contacts.get(gpio))
        if level is None:
            level = self.pulls.get(gpio, 0)
        if level != self.level(gpio):
            self.levels ^= 1 << gpio
            for watcher in self.watchers.get(gpio, ()):
                watcher(gpio, level)


chip = Chip()
chip.efuse_word_3 = 0
