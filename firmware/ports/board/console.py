"""The control channel on USB. Ctrl-C still reaches MicroPython, so mpremote can break in."""

import json
import select
import sys

from compat import TYPE_CHECKING, const
from links.control import Conversation

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from loop import Loop

_TURN = const(32)  # bytes; they come one by one, and Modbus must not wait for a long line


class Console:
    def __init__(self, loop: "Loop", answer: "Callable[[object], dict[str, object]]") -> None:
        self._conversation = Conversation(answer)
        stdin: Any = sys.stdin
        self._bytes = stdin.buffer
        self._poller: Any = select.poll()
        self._poller.register(stdin, select.POLLIN)
        loop.watch(stdin, self._readable)

    def _readable(self) -> None:
        data = b""
        while len(data) < _TURN and self._poller.poll(0):
            data += self._bytes.read(1)
        self._conversation.hear(data)
        while True:
            reply = self._conversation.reply()
            if not reply:
                return
            json.dump(reply, sys.stdout)  # piece by piece: a long reply may fit no gap in the heap
            sys.stdout.write("\n")
