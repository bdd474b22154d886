"""Finds a name in a large map, in a time that does not grow with the map."""

from binascii import crc32

from compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from modbus.register_map import RegisterMap

_NAMES_PER_BUCKET = const(16)


class HashedNames:
    """A hash table whose buckets are text. A dict of 10,000 names would take far more heap."""

    def __init__(self, register_map: "RegisterMap") -> None:
        self._buckets = [b"\n"] * (register_map.count // _NAMES_PER_BUCKET)
        for index, name in register_map.names.numbered():
            self._buckets[self._bucket_of(name)] += f"{name} {index}\n".encode()

    def find(self, name: str) -> int:
        """Return the register's index, or -1."""
        entry = self._buckets[self._bucket_of(name)].partition(f"\n{name} ".encode())[2]
        return int(entry.partition(b"\n")[0].decode()) if entry else -1

    def _bucket_of(self, name: str) -> int:
        return crc32(name.encode()) % len(self._buckets)
