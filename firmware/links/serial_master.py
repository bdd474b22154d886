"""A device that is the master of its serial line. Its timeouts are always in real time."""

from compat import TYPE_CHECKING, Buffer, const, ticks_add, ticks_diff, ticks_ms, ticks_us
from links.serial import SerialLink
from modbus import BROADCAST
from modbus.master import TIMEOUT, Poller
from modbus.serial import IDLE

if TYPE_CHECKING:
    from typing import Any

    from core.loop import Loop
    from modbus.slave import Slave
    from ports.interface import SerialLine

_BUSY_LINE_MS = const(5000)  # longer than any frame; noise that never ends does not stop us


class SerialMaster(SerialLink):
    receives_replies = True

    def __init__(
        self,
        loop: "Loop",
        line: "SerialLine",
        settings: "dict[str, Any]",
        slaves: "dict[int, Slave]",
        poller: Poller,
    ) -> None:
        super().__init__(loop, line, settings, slaves)
        self._poller = poller
        self._awaits_reply = False
        self._due_ms = ticks_ms()
        loop.tasks.append(self._run_due)

    def on_message(self, message: Buffer, size: int) -> None:
        if self.tap:
            self.tap.record(self, "", True, self.framer.raw_frame(), {})
        if self._awaits_reply:
            self._poller.take_reply(message, size)
            self._end_transfer(0)

    def _run_due(self) -> None:
        if ticks_diff(ticks_ms(), self._due_ms) >= 0:
            self._receive()  # only a read tells a pty that a slave has opened it
        late_ms = ticks_diff(ticks_ms(), self._due_ms)
        if late_ms < 0 or (self.framer.wait_us(ticks_us()) != IDLE and late_ms < _BUSY_LINE_MS):
            return
        if self._awaits_reply:
            self._poller.fail(TIMEOUT)
            self._end_transfer(0)
            return
        size = self._poller.next_request(self.framer.message)
        length = size and self.send(size)
        if length and self.tap:
            self.tap.record(self, "", False, bytes(self.framer.frame[:length]), {})
        sending_ms = length * self.byte_us // 1000
        if size and self._poller.transfer.unit_id != BROADCAST:
            self._awaits_reply = True
            self._due_ms = ticks_add(ticks_ms(), sending_ms + self._poller.timeout_ms)
        else:
            self._end_transfer(sending_ms)

    def _end_transfer(self, sending_ms: int) -> None:
        self._awaits_reply = False
        self._due_ms = ticks_add(ticks_ms(), sending_ms + self._poller.transfer.pause_ms)
