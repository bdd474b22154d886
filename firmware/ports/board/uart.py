"""A UART, with the driver enable of an RS-485 transceiver."""

from machine import UART, Pin

from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_us
from loop import Deadline, Loop
from modbus import MAX_MESSAGE
from modbus.serial import MOST_NOISE, character_us

if TYPE_CHECKING:
    from typing import Any

_BUFFER = const(520)  # the longest ASCII frame
_CRC = const(2)
_PARITIES = {"N": None, "E": 0, "O": 1}


class UartLine:
    paced = True
    spare_bytes = MOST_NOISE  # in the buffer for sending
    prompt = False  # its interrupt comes after several bytes, or after a pause

    def __init__(self, loop: Loop, settings: "dict[str, Any]") -> None:
        self.character_us = character_us(settings["baud"], settings["format"])
        self.receiving = 1 if settings["de_active_low"] else 0  # the driver enable's idle level
        self.driver: Any = None
        if settings["de"] is not None:
            self.driver = Pin(settings["de"], Pin.OUT, value=self.receiving)
        bits, parity, stop = settings["format"]
        self.uart: Any = UART(
            settings["uart"],
            settings["baud"],
            bits=int(bits),
            parity=_PARITIES[parity],
            stop=int(stop),
            tx=Pin(settings["tx"]),
            rx=Pin(settings["rx"], Pin.IN, Pin.PULL_UP),  # it floats while we send
            rxbuf=_BUFFER,
            txbuf=(_BUFFER if settings["mode"] == "ascii" else MAX_MESSAGE + _CRC)
            + self.spare_bytes,
        )
        self.stream = self.uart
        self._sent = Deadline(loop, self._release)
        self._idle = Deadline(loop, lambda: None)

    def receive(self, buffer: bytearray) -> int:
        count = self.uart.any()  # asked for more, `readinto` would wait a character's time
        return self.uart.readinto(buffer, min(count, len(buffer))) or 0 if count else 0

    def linger(self, microseconds: int) -> None:
        waiting, start = self.uart.any, ticks_us()
        while not waiting() and ticks_diff(ticks_us(), start) < microseconds:
            pass

    def send(self, frame: Bytes, length: int) -> None:
        if not self.uart.txdone():  # a master that talks over our reply gets no second one
            return
        if self.driver:
            self.driver(1 - self.receiving)
        self.uart.write(frame, length)
        if self.driver:
            self.release_after(length * self.character_us)
        else:  # the loop must know that we are sending, all the same
            self._idle.arm(ticks_us(), length * self.character_us)

    def close(self) -> None:
        """A driver left on would jam the whole bus."""
        if self.driver:
            self.driver(self.receiving)

    def release_after(self, microseconds: int) -> None:
        self._sent.arm(ticks_us(), microseconds)

    def _release(self) -> None:
        if self.uart.txdone():
            self.driver(self.receiving)
        else:
            self._sent.arm(ticks_us(), 0)
