"""Modbus on a serial line, in RTU or ASCII."""

from compat import TYPE_CHECKING, Buffer, Bytes, const, ticks_diff, ticks_us
from loop import Deadline
from modbus.serial import IDLE, Echo, SerialFramer, character_us
from modbus.slave import Slave, Units

if TYPE_CHECKING:
    from typing import Any

    from links.probe import Probe
    from loop import Loop
    from ports.interface import SerialLine

_CHUNK = const(256)

# A board's UART does not say when a frame's last byte came, so while one comes in we keep looking.
_LINGER_US = const(4100)  # without a pause, if its gap is as short as at 9600 baud
_TURN_US = const(10_000)  # but then the others get a round
_LOOK_US = const(1000)
_SLOWEST_GAP_US = const(100_000)  # a longer wait is ASCII's timeout, which needs no care


class SerialLink:
    """Turns a line's bytes into messages, and back. A subclass says what to do with them."""

    address = ""
    hears_replies = False

    def __init__(
        self, loop: "Loop", line: "SerialLine", settings: "dict[str, Any]", slaves: dict[int, Slave]
    ) -> None:
        self.link = self  # it is its own only peer
        self.kind: str = settings["mode"]
        self.name: str = settings.get("path", "uart")
        self.slaves = list(slaves.values())
        self.units = Units(slaves, serial=True)
        self.probe: Probe | None = None
        self.byte_us = character_us(settings["baud"], settings["format"])
        self._line = line
        own_gap = max([slave.dialect.frame_gap_characters for slave in self.slaves])
        self.framer = _framer(settings, self.byte_us, line, own_gap)
        self._echo = Echo(len(self.framer.frame), self.byte_us) if settings["echo"] else None
        self._chunk = bytearray(_CHUNK)
        self._silence = Deadline(loop, self._listen)
        loop.watch(line.stream, self._listen)

    def attach(self, probe: "Probe | None") -> None:
        self.probe = probe

    def masters(self) -> list[str]:
        return []  # a line does not tell

    def close(self) -> None:
        """A line has no connection to end."""

    def _listen(self) -> None:
        line, framer = self._line, self.framer
        began = now = ticks_us()
        while True:
            # Silence is judged by the time before a read, and bytes are stamped with the time
            # after it. So however late we are, a gap is never taken for longer than it was.
            count = line.receive(self._chunk)
            if count:
                now = ticks_us()
                self._feed(count, now)
            else:
                self._take(now)
            now = ticks_us()
            wait_us = framer.wait_us(now)
            if wait_us == IDLE:
                self._silence.armed = False
                return
            if line.prompt or wait_us > _LINGER_US or ticks_diff(now, began) > _TURN_US:
                break
            line.linger(wait_us)
            now = ticks_us()
        if not line.prompt and wait_us < _SLOWEST_GAP_US:
            wait_us = min(wait_us, _LOOK_US if wait_us > _LINGER_US else 0)
        self._silence.arm(now, wait_us)

    def _feed(self, count: int, now: int) -> None:
        done, echo = 0, self._echo
        if echo:
            done = echo.skip(self._chunk, count, now)
            if echo.mistaken:
                self.framer.feed(echo.sent, 0, echo.mistaken, now)
        while done < count:
            done = self.framer.feed(self._chunk, done, count, now)
            self._take(now)

    def _take(self, now: int) -> None:
        while size := self.framer.take(now):
            if size > 0:
                self.heard(self.framer.message, size)
                continue
            for slave in self.slaves:
                slave.drop(size)
            if self.probe:
                self.probe.dropped(self, size, self.hears_replies)

    def heard(self, message: Buffer, size: int) -> None:
        raise NotImplementedError

    def send(self, size: int) -> int:
        """Send the framer's message. Returns its length on the line."""
        length = self.framer.seal(size)
        self._put(self.framer.frame, length)
        return length

    def transmit(self, data: bytes) -> None:
        self._put(data, len(data))

    def _put(self, frame: Bytes, length: int) -> None:
        self._line.send(frame, length)
        if self._echo:
            self._echo.expect(frame, length, ticks_us())


class SerialSlave(SerialLink):
    def heard(self, message: Buffer, size: int) -> None:
        if self.probe:
            self.probe.serve(self, size)
            return
        size = self.units.addressee(message).answer(message, size)
        if size:
            self.send(size)


def _framer(
    settings: "dict[str, Any]", byte_us: int, line: "SerialLine", own_gap: float
) -> SerialFramer:
    """Only the framer in use is imported, and so takes RAM."""
    if settings["mode"] == "ascii":
        from modbus.ascii import AsciiFramer

        return AsciiFramer()
    from modbus.rtu import RtuFramer

    return RtuFramer(
        settings["baud"],
        byte_us,
        own_gap_characters=own_gap,
        frame_gap_us=settings["frame_gap_us"],
        strict=settings["strict_gaps"],
        paced=line.paced,
        prompt=line.prompt,
    )
