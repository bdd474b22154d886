"""Finds registers by name, in the packed map's file."""

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO

_PAGE = const(320)  # bytes read at once; a name has up to 256
_NO_NAME = "-"  # of a row of unassigned addresses


class NameIndex:
    """The registers' names. They stand in the file from `start` on, each between line feeds."""

    def __init__(self, file: "BinaryIO", start: int) -> None:
        self._file, self._start = file, start

    def __iter__(self) -> "Iterator[str]":
        return (name for _, name in self.numbered() if name != _NO_NAME)

    def numbered(self) -> "Iterator[tuple[int, str]]":
        """Yield each row's index and name."""
        return enumerate(self._names())

    def find(self, name: str) -> int:
        """Return the register's index, or -1."""
        if "\n" in name or name == _NO_NAME:
            return -1
        wanted = b"\n" + name.encode("utf-8", "replace") + b"\n"  # JSON allows a lone surrogate
        before = 0
        for page in self._pages():
            at = page.find(wanted)
            if at >= 0:
                return before + page.count(b"\n", 0, at)
            before += page.count(b"\n") - 1
        return -1

    def _names(self) -> "Iterator[str]":
        """Yield the names one by one. A page's list of them would take 2 kB."""
        for page in self._pages():
            start = 1
            while start < len(page):
                end = page.find(b"\n", start)
                yield page[start:end].decode()
                start = end + 1

    def _pages(self) -> "Iterator[bytes]":
        """Yield the names, a page at a time. Each page starts and ends with a line feed."""
        at = self._start
        while True:
            self._file.seek(at)
            page = self._file.read(_PAGE)
            end = page.rfind(b"\n")
            if end <= 0:
                return
            yield page[: end + 1]
            at += end
