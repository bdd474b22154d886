"""The control channel on USB. Ctrl-C still reaches MicroPython, so mpremote can break in."""

import json

from compat import TYPE_CHECKING, const
from control.json_lines import NO_REQUEST, JsonLines, is_iterator

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from control.interface import Answer
    from core.loop import Loop
    from ports.board.usb import UsbSerial

_MAX_READ = const(32)  # bytes at once; they come one by one, and Modbus must not wait for a line
_PART = const(256)  # bytes of an iterator's items that are turned into text at once


class Console:
    """Answers one request at a time, and sends a long reply in parts, between other work."""

    def __init__(self, loop: "Loop", usb: "UsbSerial", answer: "Answer") -> None:
        self._loop, self._usb = loop, usb
        self._lines, self._answer = JsonLines(), answer
        self._parts: Iterator[bytes] = iter(())  # the rest of the reply that is being sent
        self._part, self._sent, self._has_finished = b"", 0, False
        loop.watch(usb.stream, self._serve)
        loop.tasks.append(self._run_due)

    def _serve(self, is_readable: bool = True) -> None:
        """Answer the next request, once the last reply has gone out."""
        if self._part:
            self._loop.suspend(self._usb.stream)
            return
        if is_readable:
            self._lines.feed(self._usb.read(_MAX_READ))
        request = self._lines.next_request()
        if request is not NO_REQUEST:
            self._parts = _json_line(self._answer(request))
            self._part = next(self._parts)
            self._send_more()

    def _run_due(self) -> None:
        self._send_more()
        if self._has_finished:  # more requests may have been read already
            self._has_finished = False
            self._serve(False)

    def _send_more(self) -> None:
        if self._part:
            self._sent += self._usb.write(self._part, self._sent)
            if self._sent == len(self._part):
                self._part, self._sent = b"", 0  # first, in case making the next one fails
                self._part = next(self._parts, b"")
                if not self._part:
                    self._parts = iter(())  # a generator that has ended still holds its variables
                    self._has_finished = True


def _json_line(reply: "dict[str, Any]") -> "Iterator[bytes]":
    """Yield a reply's line in parts. A result that is an iterator is sent as a list."""
    try:
        if is_iterator(reply.get("result")):
            items = reply.pop("result")
            text, separator = json.dumps(reply)[:-1] + ', "result": [', ""
            for item in items:
                text, separator = text + separator + json.dumps(item), ", "
                if len(text) >= _PART:
                    yield text.encode()
                    text = ""
            yield text.encode() + b"]}\r\n"
        else:
            text = json.dumps(reply)
            reply.clear()  # frees the result, before the text is copied
            yield text.encode() + b"\r\n"
    except MemoryError:
        yield b'\r\n{"ok": false, "error": "the heap has no room for the reply; ask for less"}\r\n'
