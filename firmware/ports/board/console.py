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
            _send(reply)


def _send(reply: object) -> None:
    """In one write if the heap allows: each waits 500 ms for a host that has stopped reading."""
    try:
        sys.stdout.write(json.dumps(reply))
    except MemoryError:
        json.dump(reply, sys.stdout)
    sys.stdout.write("\n")
