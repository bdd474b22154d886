"""The blank device's four tables, and which of their addresses have been touched."""

from compat import TYPE_CHECKING, Buffer, Bytes, const
from modbus import dialect
from modbus.registers import Table

if TYPE_CHECKING:
    from collections.abc import Iterator

TABLES = ("coil", "discrete", "input", "holding")  # in their order in the image
ADDRESSES = const(65536)  # in a table. Each takes a word of the image

_ONES = memoryview(b"\1" * 2000)  # for the largest request


class Memory:
    def __init__(self) -> None:
        self.data = bytearray(2 * ADDRESSES * len(TABLES))
        self.changes = 0
        self._touched: dict[int, bytearray] = {}  # by table: 1 for each such address

    def offset(self, table: int, address: int) -> int:
        return 2 * (table * ADDRESSES + address)

    def touch(self, table: int, address: int, count: int) -> None:
        if table not in self._touched:
            self._touched[table] = bytearray(ADDRESSES + 1)  # the last 0 ends a run
        self._touched[table][address : address + count] = _ONES[:count]

    def store(self, offset: int, words: Bytes) -> None:
        if self.data[offset : offset + len(words)] != words:
            self.data[offset : offset + len(words)] = words
            self.changes += 1

    def clear(self) -> None:
        self.store(0, bytes(len(self.data)))
        self._touched.clear()

    def touched_runs(self) -> "Iterator[tuple[str, int, int]]":
        """Yield each run of touched addresses, as its table, first address and end."""
        for table, marks in sorted(self._touched.items()):
            first = marks.find(b"\1")
            while first >= 0:
                end = marks.find(b"\0", first)
                yield TABLES[table], first, end
                first = marks.find(b"\1", end)

    def describe_touched(self) -> str:
        """Return the runs as text, such as "coil5 holding0-9"."""
        return " ".join(
            [
                f"{table}{first}" + (f"-{end - 1}" if end - first > 1 else "")
                for table, first, end in self.touched_runs()
            ]
        )


class BlankTable(Table):
    """Serves every address of one table, and marks those that a master touches.

    It has no `blocks`, so no read takes the kernel's path, which would not mark it.
    """

    def __init__(self, memory: Memory, table: int, max_quantity: int) -> None:
        self.data, self.max_quantity = memory.data, max_quantity
        self._memory, self._table = memory, table

    def locate(self, message: Buffer, quantity: int) -> int:
        if not 0 < quantity <= self.max_quantity:
            return dialect.TOO_MANY if quantity else dialect.NO_QUANTITY
        address = message[2] << 8 | message[3]
        if address + quantity > ADDRESSES:
            return dialect.NO_SUCH_ADDRESS
        self._memory.touch(self._table, address, quantity)
        return self._memory.offset(self._table, address)

    def write(self, message: Buffer, quantity: int, words: Buffer, start: int) -> int:
        offset = self.locate(message, quantity)
        if offset < 0:
            return offset
        self._memory.store(offset, bytes(words[start : start + 2 * quantity]))
        return 6
