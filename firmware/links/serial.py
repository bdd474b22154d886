"""Modbus on a serial line, in RTU or ASCII."""

from compat import TYPE_CHECKING, const, ticks_diff, ticks_us
from loop import Deadline
from modbus.serial import IDLE, Echo, SerialFramer, character_us

if TYPE_CHECKING:
    from typing import Any

    from loop import Loop
    from modbus.slave import Units
    from ports.interface import SerialLine

_CHUNK = const(256)

# A board's UART does not say when a frame's last byte came, so while one comes in we keep looking.
_LINGER_US = const(4100)  # without a pause, if its gap is as short as at 9600 baud
_TURN_US = const(10_000)  # but then the others get a round
_LOOK_US = const(1000)
_SLOWEST_GAP_US = const(100_000)  # a longer wait is ASCII's timeout, which needs no care


class SerialLink:
    def __init__(
        self, loop: "Loop", line: "SerialLine", settings: "dict[str, Any]", units: "Units"
    ) -> None:
        byte_us = character_us(settings["baud"], settings["format"])
        self._line = line
        self._units = units
        self._framer = _framer(settings, byte_us, line)
        self._echo = Echo(len(self._framer.frame), byte_us) if settings["echo"] else None
        self._chunk = bytearray(_CHUNK)
        self._silence = Deadline(loop, self._listen)
        loop.watch(line.stream, self._listen)

    def _listen(self) -> None:
        line, framer = self._line, self._framer
        began = now = ticks_us()
        while True:
            # Silence is judged by the time before a read, and bytes are stamped with the time
            # after it. So however late we are, a gap is never taken for longer than it was.
            count = line.receive(self._chunk)
            if count:
                now = ticks_us()
                self._feed(count, now)
            else:
                self._answer(now)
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
        done = self._echo.skip(self._chunk, count, now) if self._echo else 0
        while done < count:
            done = self._framer.feed(self._chunk, done, count, now)
            self._answer(now)

    def _answer(self, now: int) -> None:
        framer = self._framer
        size = framer.take(now)
        if size:
            size = self._units[framer.message[0]].answer(framer.message, size)
        if size:
            length = framer.seal(size)
            self._line.send(framer.frame, length)
            if self._echo:
                self._echo.expect(framer.frame, length, ticks_us())


def _framer(settings: "dict[str, Any]", byte_us: int, line: "SerialLine") -> SerialFramer:
    """Only the framer in use is imported, and so takes RAM."""
    if settings["mode"] == "ascii":
        from modbus.ascii import AsciiFramer

        return AsciiFramer()
    from modbus.rtu import RtuFramer

    return RtuFramer(
        settings["baud"],
        byte_us,
        frame_gap_us=settings["frame_gap_us"],
        strict=settings["strict_gaps"],
        paced=line.paced,
        prompt=line.prompt,
    )
