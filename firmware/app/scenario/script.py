"""A scenario's file, which is read a little at a time, so that its length takes no memory."""

import json

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

SCRIPT_FORMAT = 1
_CHUNK = const(4096)


class Script:
    def __init__(self, path: str) -> None:
        self._file = open(path, "rb")  # noqa: SIM115 (the launcher removes it once we serve)
        self.header: dict[str, Any] = json.loads(self._file.readline())
        if self.header["format"] != SCRIPT_FORMAT:
            raise ValueError(f"scenario format {self.header['format']} is not {SCRIPT_FORMAT}")
        self._start = self._file.tell()

    def rows(self) -> "Iterator[Any]":
        """Yield each row from the first: its time in ms, its number, its cells and its actions."""
        self._file.seek(self._start)
        rest = b""
        while chunk := self._file.read(_CHUNK):  # MicroPython's `readline` reads byte by byte
            lines = (rest + chunk).split(b"\n")
            rest = lines.pop()
            for line in lines:
                yield json.loads(line)
