"""Status flags (section 7.5) and system messages (section 8.9)."""

from compat import const
from devices.altosonic_v.layout import Layout
from devices.parsers import Whole
from devices.world import World
from modbus import dialect

_SYSTEM_WARNING = const(3)
_SYSTEM_ERROR = const(4)
_ACKNOWLEDGE_ALL = const(65)  # the command after the 64 that each acknowledge one flag
_LAST_ALARM = const(4)  # the messages after it are warnings

_MESSAGE_OF = {
    dialect.MALFORMED: 50,
    dialect.BAD_LENGTH: 50,
    dialect.BAD_CHECKSUM: 51,
    dialect.OVERFLOW: 52,
    dialect.UNKNOWN_FUNCTION: 55,
    dialect.WRONG_TABLE: 57,
    dialect.READ_ONLY: 57,
    dialect.OUT_OF_RANGE: 57,  # a 1 written to a status flag
    dialect.TOO_MANY: 58,
    dialect.WRONG_BYTE_COUNT: 59,
    dialect.BAD_COIL_VALUE: 59,
    dialect.BROADCAST_READ: 60,
}
_NO_SUCH_REGISTER = const(56)


class Status:
    def __init__(self, layout: Layout, world: World) -> None:
        self.flag_hold = 90  # cycles; with 0, a flag stays until it is acknowledged
        self.messages: set[int] = set()
        self._layout = layout
        self._causes: set[int] = set()  # the flags whose cause is there now
        self._events: set[int] = set()  # those whose cause lasts for this cycle
        self._watched: set[int] = set()  # those that are set, or have a cause
        self._held: dict[int, int] = {}  # cycles until a flag follows its cause again
        world.attributes(self, flag_hold=Whole(0, 30_000))
        world.action("message", self.report, number=Whole(1, 64))

    def show(self, causes: set[int]) -> None:
        for number in self.messages:
            causes.add(_SYSTEM_ERROR if number <= _LAST_ALARM else _SYSTEM_WARNING)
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

    def noticed(self, reason: int) -> bool:
        return self.report(_MESSAGE_OF.get(reason, _NO_SUCH_REGISTER))

    def report(self, number: int) -> bool:
        """Set a system message. Returns whether it is a new one."""
        self._layout.integers[26] = self._layout.longs[18] = number
        if number in self.messages:
            return False
        self.messages.add(number)
        self._show_messages()
        return True

    def has_alarm(self) -> bool:
        return any(number <= _LAST_ALARM for number in self.messages)

    def reset(self) -> None:
        """A flag whose cause is still there comes back at the next `show`."""
        for flag in self._watched:
            self._layout.status[flag] = 0
        for collection in (self.messages, self._causes, self._events, self._watched, self._held):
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
        words = [0, 0, 0, 0]
        for number in self.messages:
            words[(number - 1) >> 4] |= 1 << (number - 1 & 15)
        signed = [word - (word >> 15 << 16) for word in words]
        alarms = len([number for number in self.messages if number <= _LAST_ALARM])
        self._layout.integers.fill(27, signed + [len(self.messages) - alarms, alarms])
        self._layout.longs.fill(19, (signed[1] << 16 | words[0], signed[3] << 16 | words[2]))
