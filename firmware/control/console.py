"""The control channel on USB. Ctrl-C still reaches MicroPython, so mpremote can break in."""

import json

from compat import TYPE_CHECKING, const
from control.json_lines import JsonLines

if TYPE_CHECKING:
    from control.interface import Answer
    from core.loop import Loop
    from ports.board.usb import UsbSerial

_MAX_READ = const(32)  # bytes at once; they come one by one, and Modbus must not wait for a line


class Console:
    def __init__(self, loop: "Loop", usb: "UsbSerial", answer: "Answer") -> None:
        self._usb = usb
        self._lines = JsonLines(answer)
        loop.watch(usb.stream, self._on_readable)

    def _on_readable(self) -> None:
        self._lines.feed(self._usb.read(_MAX_READ))
        while reply := self._lines.next_reply():
            self._send(reply)

    def _send(self, reply: object) -> None:
        """Send a reply, in one write if the heap allows.

        Each write waits 500 ms for a host that has stopped reading.
        """
        try:
            self._usb.output.write(json.dumps(reply))
        except MemoryError:
            json.dump(reply, self._usb.output)
        self._usb.output.write("\n")
