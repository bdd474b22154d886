"""Status flags (section 7.5) and system messages (section 8.9)."""

from compat import const
from devices.altosonic_v.layout import Layout
from world import World
from world.parsers import Whole

# Status flags.
_SYSTEM_WARNING = const(3)
_SYSTEM_ERROR = const(4)
_SETUP_WARNING = const(5)
_SETUP_ERROR = const(6)
# Flags 9 to 15, and those from 72, show a state. They follow it at once, and are never held.
_FLOW_REVERSED = const(9)
_STANDARD_VOLUME = const(15)
_FIRST_OVERRIDE_STATE = const(72)

# Integers, and the long integers that repeat them.
_SETUP_NUMBER = const(25)
_LAST_MESSAGE = const(26)
_MESSAGE_BITS = const(27)  # four words, and then the counts of warnings and of alarms
_LONG_SETUP_NUMBER = const(17)
_LONG_LAST_MESSAGE = const(18)
_LONG_MESSAGE_BITS = const(19)

_MESSAGE_COUNT = const(64)
_ACKNOWLEDGE_ALL = const(65)  # the command after the 64 that each acknowledge one flag
_LAST_ALARM = const(4)  # the messages after it are warnings


class Status:
    def __init__(self, layout: Layout, world: World) -> None:
        self.flag_hold = 90  # cycles; with 0, a flag stays until it is acknowledged
        self.setup_warning = self.setup_error = 0  # the problem's number, or 0
        self.alarm_count = 0  # how many of the messages that are set are alarms
        self._messages: set[int] = set()
        self._layout = layout
        self._causes: set[int] = set()  # the flags whose cause is there now
        self._events: set[int] = set()  # those whose cause lasts for this cycle
        self._active: set[int] = set()  # those that are set, or have a cause
        self._hold_cycles: dict[int, int] = {}  # until a flag follows its cause again
        number = Whole(0, 32767)
        world.attributes(self, flag_hold=Whole(0, 30_000), setup_warning=number, setup_error=number)
        world.action("message", self.report, number=Whole(1, _MESSAGE_COUNT))

    def show(self, causes: set[int]) -> None:
        """Update the status flags. `causes` has the flags whose cause is present."""
        for flag, cause in (
            (_SYSTEM_WARNING, len(self._messages) > self.alarm_count),
            (_SYSTEM_ERROR, self.alarm_count),
            (_SETUP_WARNING, self.setup_warning),
            (_SETUP_ERROR, self.setup_error),
        ):
            if cause:
                causes.add(flag)
        self._layout.integers[_SETUP_NUMBER] = self._layout.longs[_LONG_SETUP_NUMBER] = (
            self.setup_error or self.setup_warning
        )
        self._causes = causes
        self._update()

    def event(self, flag: int) -> None:
        """Raise a flag whose cause lasts for one cycle."""
        self._events.add(flag)
        self._update()

    def cycles_to_event(self, max_cycles: int) -> int:
        """Return the cycles until a flag follows its cause again, up to `max_cycles`."""
        return 1 if self._events else min([max_cycles] + list(self._hold_cycles.values()))

    def run(self, cycles: int) -> None:
        due = bool(self._events)
        self._events.clear()
        for flag in list(self._hold_cycles) if self._hold_cycles else ():
            self._hold_cycles[flag] -= cycles
            if self._hold_cycles[flag] <= 0:
                del self._hold_cycles[flag]
                due = True
        if due:
            self._update()

    def report(self, number: int) -> bool:
        """Set a system message. Returns whether it is a new one."""
        self._layout.integers[_LAST_MESSAGE] = self._layout.longs[_LONG_LAST_MESSAGE] = number
        if number in self._messages:
            return False
        self._messages.add(number)
        self._show_messages()
        return True

    def reset(self) -> None:
        """Clear all flags and messages. The next `show` sets each flag that still has a cause."""
        for flag in self._active:
            self._layout.status[flag] = 0
        for collection in (
            self._messages,
            self._causes,
            self._events,
            self._active,
            self._hold_cycles,
        ):
            collection.clear()
        self._layout.integers[_LAST_MESSAGE] = self._layout.longs[_LONG_LAST_MESSAGE] = 0
        self._show_messages()

    def _update(self) -> None:
        flags, commands = self._layout.status, self._layout.commands
        caused = self._causes | self._events
        for flag in caused | self._active:
            cause = flag in caused
            if _FLOW_REVERSED <= flag <= _STANDARD_VOLUME or flag >= _FIRST_OVERRIDE_STATE:
                flags[flag] = cause
            elif not self.flag_hold:
                if cause or commands[_ACKNOWLEDGE_ALL] or commands[min(flag, _ACKNOWLEDGE_ALL)]:
                    flags[flag] = cause
            elif flag not in self._hold_cycles:
                if cause and not flags[flag]:
                    self._hold_cycles[flag] = self.flag_hold
                flags[flag] = cause
            if cause or flags[flag]:
                self._active.add(flag)
            else:
                self._active.discard(flag)

    def _show_messages(self) -> None:
        words, self.alarm_count = [0, 0, 0, 0], 0
        for number in self._messages:
            words[(number - 1) >> 4] |= 1 << (number - 1 & 15)
            self.alarm_count += number <= _LAST_ALARM
        signed = [word - (word >> 15 << 16) for word in words]
        self._layout.integers.fill(
            _MESSAGE_BITS, signed + [len(self._messages) - self.alarm_count, self.alarm_count]
        )
        self._layout.longs.fill(
            _LONG_MESSAGE_BITS, (signed[1] << 16 | words[0], signed[3] << 16 | words[2])
        )
