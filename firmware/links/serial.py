"""Modbus on a serial line, in RTU or ASCII."""

from compat import TYPE_CHECKING, const, ticks_us
from loop import Deadline
from modbus.serial import IDLE, Echo, SerialFramer, character_us

if TYPE_CHECKING:
    from typing import Any

    from loop import Loop
    from modbus.slave import Units
    from ports.interface import SerialLine

_CHUNK = const(256)


class SerialLink:
    def __init__(
        self, loop: "Loop", line: "SerialLine", settings: "dict[str, Any]", units: "Units"
    ) -> None:
        byte_us = character_us(settings["baud"], settings["format"])
        self._line = line
        self._units = units
        self._framer = _framer(settings, byte_us, line.paced)
        self._echo = Echo(len(self._framer.frame), byte_us) if settings["echo"] else None
        self._chunk = bytearray(_CHUNK)
        self._silence = Deadline(loop, self._listen)
        loop.watch(line.stream, self._listen)

    def _listen(self) -> None:
        # Silence is judged by the time before a read, and bytes are stamped with the time after
        # it. So however late we are, a gap is never taken for longer than it was.
        now = ticks_us()
        count = self._line.receive(self._chunk)
        if count:
            now = ticks_us()
            self._feed(count, now)
        else:
            self._answer(now)
        wait_us = self._framer.wait_us(now)
        if wait_us == IDLE:
            self._silence.armed = False
        else:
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


def _framer(settings: "dict[str, Any]", byte_us: int, paced: bool) -> SerialFramer:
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
        paced=paced,
    )
