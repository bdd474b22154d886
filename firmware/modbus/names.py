"""Finds registers by name, in the packed map's file."""

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO

_PAGE = const(512)  # bytes read at once; a name has up to 256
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
        page = bytearray(_PAGE)
        for size in self._read_pages(page):
            at = page.find(wanted, 0, size)
            if at >= 0:
                return before + page.count(b"\n", 0, at)
            before += page.count(b"\n", 0, size) - 1
        return -1

    def _names(self) -> "Iterator[str]":
        """Yield the names one by one. A page's list of them would take 2 kB."""
        page = bytearray(_PAGE)
        for size in self._read_pages(page):
            start = 1
            while start < size:
                end = page.find(b"\n", start)
                yield page[start:end].decode()
                start = end + 1

    def _read_pages(self, page: bytearray) -> "Iterator[int]":
        """Read each page in turn, and yield its size. It starts and ends with a line feed."""
        at = self._start
        while True:
            self._file.seek(at)
            end = page.rfind(b"\n", 0, self._file.readinto(page))  # type: ignore[attr-defined]
            if end <= 0:
                return
            yield end + 1
            at += end
