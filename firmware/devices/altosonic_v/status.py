"""Status flags (section 7.5) and system messages (section 8.9)."""

from compat import const
from devices.altosonic_v.layout import Layout
from devices.parsers import Whole
from devices.world import World

_SYSTEM_WARNING = const(3)
_SYSTEM_ERROR = const(4)
_SETUP_WARNING = const(5)
_SETUP_ERROR = const(6)
_ACKNOWLEDGE_ALL = const(65)  # the command after the 64 that each acknowledge one flag
_LAST_ALARM = const(4)  # the messages after it are warnings


class Status:
    def __init__(self, layout: Layout, world: World) -> None:
        self.flag_hold = 90  # cycles; with 0, a flag stays until it is acknowledged
        self.setup_warning = self.setup_error = 0  # its number
        self.alarms = 0  # how many of the messages
        self._messages: set[int] = set()
        self._layout = layout
        self._causes: set[int] = set()  # the flags whose cause is there now
        self._events: set[int] = set()  # those whose cause lasts for this cycle
        self._watched: set[int] = set()  # those that are set, or have a cause
        self._held: dict[int, int] = {}  # cycles until a flag follows its cause again
        number = Whole(0, 32767)
        world.attributes(self, flag_hold=Whole(0, 30_000), setup_warning=number, setup_error=number)
        world.action("message", self.report, number=Whole(1, 64))

    def show(self, causes: set[int]) -> None:
        for flag, cause in (
            (_SYSTEM_WARNING, len(self._messages) > self.alarms),
            (_SYSTEM_ERROR, self.alarms),
            (_SETUP_WARNING, self.setup_warning),
            (_SETUP_ERROR, self.setup_error),
        ):
            if cause:
                causes.add(flag)
        self._layout.integers[25] = self._layout.longs[17] = self.setup_error or self.setup_warning
        self._causes = causes
        self._update()

    def event(self, flag: int) -> None:
        self._events.add(flag)
        self._update()

    def run(self, cycles: int) -> None:
        due = bool(self._events)
        self._events.clear()
        for flag in list(self._held):
            self._held[flag] -= cycles
            if self._held[flag] <= 0:
                del self._held[flag]
                due = True
        if due:
            self._update()

    def report(self, number: int) -> bool:
        """Set a system message. Returns whether it is a new one."""
        self._layout.integers[26] = self._layout.longs[18] = number
        if number in self._messages:
            return False
        self._messages.add(number)
        self._show_messages()
        return True

    def reset(self) -> None:
        """A flag whose cause is still there comes back at the next `show`."""
        for flag in self._watched:
            self._layout.status[flag] = 0
        for collection in (self._messages, self._causes, self._events, self._watched, self._held):
            collection.clear()
        self._layout.integers[26] = self._layout.longs[18] = 0
        self._show_messages()

    def _update(self) -> None:
        flags, commands = self._layout.status, self._layout.commands
        caused = self._causes | self._events
        for flag in caused | self._watched:
            cause = flag in caused
            if 9 <= flag <= 15 or flag >= 72:  # a plain state
                flags[flag] = cause
            elif not self.flag_hold:
                if cause or commands[_ACKNOWLEDGE_ALL] or commands[min(flag, _ACKNOWLEDGE_ALL)]:
                    flags[flag] = cause
            elif flag not in self._held:
                if cause and not flags[flag]:
                    self._held[flag] = self.flag_hold
                flags[flag] = cause
            if cause or flags[flag]:
                self._watched.add(flag)
            else:
                self._watched.discard(flag)

    def _show_messages(self) -> None:
        words, self.alarms = [0, 0, 0, 0], 0
        for number in self._messages:
            words[(number - 1) >> 4] |= 1 << (number - 1 & 15)
            self.alarms += number <= _LAST_ALARM
        signed = [word - (word >> 15 << 16) for word in words]
        self._layout.integers.fill(27, signed + [len(self._messages) - self.alarms, self.alarms])
        self._layout.longs.fill(19, (signed[1] << 16 | words[0], signed[3] << 16 | words[2]))
