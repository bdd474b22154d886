"""A UART, with the driver enable of an RS-485 transceiver."""

from machine import UART, Pin

from compat import TYPE_CHECKING, Bytes, const, ticks_diff, ticks_us
from core.loop import Loop
from modbus import MAX_MESSAGE
from modbus.serial import MAX_NOISE, character_us

if TYPE_CHECKING:
    from typing import Any

_BUFFER = const(520)  # the longest ASCII frame
_CRC = const(2)
_PARITIES = {"N": None, "E": 0, "O": 1}


class UartLine:
    is_paced = True
    age_us = 0
    spare_bytes = MAX_NOISE  # in the buffer for sending
    wakes_per_byte = False  # its interrupt comes after several bytes, or after a pause

    def __init__(self, loop: Loop, settings: "dict[str, Any]") -> None:
        self.character_us = character_us(settings["baud"], settings["format"])
        self.idle_level = 1 if settings["de_active_low"] else 0  # of the driver enable
        self.driver_enable: Any = None
        if settings["de"] is not None:
            self.driver_enable = Pin(settings["de"], Pin.OUT, value=self.idle_level)
        bits, parity, stop = settings["format"]
        longest_frame = _BUFFER if settings["mode"] == "ascii" else MAX_MESSAGE + _CRC
        self.uart: Any = UART(
            settings["uart"],
            settings["baud"],
            bits=int(bits),
            parity=_PARITIES[parity],
            stop=int(stop),
            tx=Pin(settings["tx"]),
            rx=Pin(settings["rx"], Pin.IN, Pin.PULL_UP),  # it floats while we send
            rxbuf=_BUFFER,
            txbuf=longest_frame + self.spare_bytes,
        )
        self.stream = self.uart
        self._waiting = self.uart.any  # binding a method allocates
        self._loop = loop

    def receive(self, buffer: bytearray) -> int:
        count = self.uart.any()  # asked for more, `readinto` would wait a character's time
        return self.uart.readinto(buffer, min(count, len(buffer))) or 0 if count else 0

    def wait_for_byte(self, timeout_us: int) -> None:
        waiting, start = self._waiting, ticks_us()
        while not waiting() and ticks_diff(ticks_us(), start) < timeout_us:
            pass

    def send(self, frame: Bytes, length: int) -> None:
        if not self.uart.txdone():  # a master that talks over our reply gets no second one
            return
        if self.driver_enable:
            self.send_with_driver(frame, length)
        else:
            self.uart.write(frame, length)
        self._loop.on_sending(length * self.character_us)

    def send_with_driver(self, frame: Bytes, length: int) -> None:
        """Enable the driver and write the frame. Hardware must release the bus after it."""
        raise NotImplementedError

    def close(self) -> None:
        """Switch the driver off, or it would block the whole bus."""
        if self.driver_enable:
            self.driver_enable.init(Pin.OUT, value=self.idle_level)
