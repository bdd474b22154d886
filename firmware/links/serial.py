"""Modbus on a serial line, in RTU or ASCII."""

from compat import TYPE_CHECKING, Buffer, Bytes, const, ticks_add, ticks_diff, ticks_us
from core.loop import Deadline
from modbus.serial import IDLE, SerialFramer, character_us
from modbus.slave import Slave, Units

if TYPE_CHECKING:
    from typing import Any

    from core.loop import Loop
    from links.interface import Tap
    from ports.interface import SerialLine

_CHUNK = const(256)

# A board's UART does not say when a frame's last byte came, so it is polled during a frame.
_BUSY_WAIT_GAP_US = const(4100)  # without a pause, if the frame gap is as short as at 9600 baud
_MAX_BUSY_WAIT_US = const(10_000)  # after which the loop gets one round
_POLL_PERIOD_US = const(1000)  # with a longer frame gap
_MAX_GAP_US = const(100_000)  # a longer wait is ASCII's timeout, which need not be exact


class SerialLink:
    """Turns a line's bytes into messages, and back. A subclass handles the messages."""

    address = ""
    is_open = True
    receives_replies = False

    def __init__(
        self, loop: "Loop", line: "SerialLine", settings: "dict[str, Any]", slaves: dict[int, Slave]
    ) -> None:
        self.link = self  # it is its own only peer
        self.kind: str = settings["mode"]
        self.name: str = settings.get("path", "uart")
        self.slaves = list(slaves.values())
        self.units = Units(slaves, serial=True)
        self.tap: Tap | None = None
        self.byte_us = character_us(settings["baud"], settings["format"])
        self._line = line
        device_gap = max([slave.dialect.frame_gap_characters for slave in self.slaves])
        self.framer = _make_framer(settings, self.byte_us, line, device_gap)
        self._echo = None
        if settings["echo"]:
            from modbus.echo import Echo

            self._echo = Echo(len(self.framer.frame), self.byte_us)
        self._chunk = bytearray(_CHUNK)
        self._frame_end = Deadline(loop, self._receive)
        loop.watch(line.stream, self._receive)

    def attach(self, tap: "Tap | None") -> None:
        self.tap = tap

    def masters(self) -> list[str]:
        return []  # a serial line has no connections

    def close(self) -> None:
        """Do nothing: a serial line has no connection to close."""

    def _receive(self) -> None:
        """Read what has arrived, and handle each frame that is complete."""
        line, framer = self._line, self.framer
        began = now = ticks_us()
        while True:
            # Silence is judged by the time before a read, and bytes are stamped with the time
            # after it, unless the line knows better. So however late we are, a gap is never taken
            # for longer than it was.
            count = line.receive(self._chunk)
            if count:
                self._feed(count, ticks_add(ticks_us(), -line.age_us))
            else:
                self._take(now)
            now = ticks_us()
            wait_us = framer.wait_us(now)
            if wait_us == IDLE:
                self._frame_end.armed = False
                return
            if (
                line.wakes_per_byte
                or wait_us > _BUSY_WAIT_GAP_US
                or ticks_diff(now, began) > _MAX_BUSY_WAIT_US
            ):
                break
            line.wait_for_byte(wait_us)
            now = ticks_us()
        if not line.wakes_per_byte and wait_us < _MAX_GAP_US:
            wait_us = min(wait_us, _POLL_PERIOD_US if wait_us > _BUSY_WAIT_GAP_US else 0)
        self._frame_end.arm(now, wait_us)

    def _feed(self, count: int, now: int) -> None:
        done, echo = 0, self._echo
        if echo:
            done = echo.skip(self._chunk, count, now)
            if echo.false_start:
                self.framer.feed(echo.sent, 0, echo.false_start, now)
        while done < count:
            done = self.framer.feed(self._chunk, done, count, now)
            self._take(now)

    def _take(self, now: int) -> None:
        while size := self.framer.take(now):
            if size > 0:
                self.on_message(self.framer.message, size)
                continue
            for slave in self.slaves:
                slave.count_dropped(size)
            if self.tap:
                self.tap.record_dropped(self, size, self.receives_replies)

    def on_message(self, message: Buffer, size: int) -> None:
        raise NotImplementedError

    def send(self, size: int) -> int:
        """Send the framer's message. Return its length on the line."""
        length = self.framer.build_frame(size)
        self._write(self.framer.frame, length)
        return length

    def transmit(self, data: bytes) -> None:
        self._write(data, len(data))

    def _write(self, frame: Bytes, length: int) -> None:
        self._line.send(frame, length)
        if self._echo:
            self._echo.expect(frame, length, ticks_us())


class SerialSlave(SerialLink):
    def on_message(self, message: Buffer, size: int) -> None:
        if self.tap:
            self.tap.serve(self, size)
            return
        size = self.units.slave_for(message).answer(message, size)
        if size:
            self.send(size)


def _make_framer(
    settings: "dict[str, Any]", byte_us: int, line: "SerialLine", device_gap: float
) -> SerialFramer:
    """Make the line's framer. The other one is not imported, and so takes no RAM."""
    if settings["mode"] == "ascii":
        from modbus.ascii import AsciiFramer

        return AsciiFramer()
    from modbus.rtu import RtuFramer

    return RtuFramer(
        settings["baud"],
        byte_us,
        device_gap_characters=device_gap,
        frame_gap_us=settings["frame_gap_us"],
        strict=settings["strict_gaps"],
        is_paced=line.is_paced,
        is_read_at_once=line.wakes_per_byte,
    )
