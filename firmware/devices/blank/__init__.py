"""A plain slave, for a PC. Every address of all four tables answers, and keeps what is written."""

from compat import TYPE_CHECKING, Buffer, const
from devices import Device
from devices.blank.memory import TABLES, BlankTable, Memory
from devices.blank.world import BlankWorld
from modbus.dialect import MALFORMED, Dialect
from modbus.identity import Identity
from world.parsers import Choice, Whole, text

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

_PAGE = const(512)  # bytes of the image that are saved together, unless all are 0
_MAX_TEXT = const(249)  # bytes in the reply to function 17
_RUNNING = const(0xFF)


class Blank(Device):
    dialect = Dialect(functions=(1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 22, 23, 43), connections=16)

    def __init__(self, image: "Image", port: "Port") -> None:
        self._memory = Memory()
        image.data = self._memory.data
        super().__init__(image, port)
        self.server_id, self.server_id_text = 1, "modtwin blank 1.0"
        self.slave.identity = Identity(1, {0: b"modtwin", 1: b"blank", 2: b"1.0"})
        self.slave.set_function(17, (_report_server_id, self))
        self.world.attributes(self, server_id=Whole(0, 255), server_id_text=_server_id_text)
        self.world.value("touched", self._memory.describe_touched)
        self.world.action(
            "store", self._store, table=Choice(*TABLES), address=Whole(0, 65535), value=str
        )

    def _make_world(self) -> BlankWorld:
        return BlankWorld(self.image, self._memory)

    def table(self, name: str, most: int) -> BlankTable:
        return BlankTable(self._memory, TABLES.index(name), most)

    def factory_reset(self) -> None:
        self._memory.clear()

    def kept(self) -> "dict[str, Any]":
        data, empty = self._memory.data, bytes(_PAGE)
        pages = ((at, data[at : at + _PAGE]) for at in range(0, len(data), _PAGE))
        return {"pages": {str(at): page.hex() for at, page in pages if page != empty}}

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        data = self._memory.data
        pages = [(int(at), bytes.fromhex(page)) for at, page in dict(kept["pages"]).items()]
        if not all(0 <= at <= len(data) - _PAGE and len(page) == _PAGE for at, page in pages):
            raise ValueError("a page is outside the tables")
        for at, page in pages:
            data[at : at + _PAGE] = page

    def settings_mark(self) -> object:
        return self._memory.changes

    def _store(self, table: str, address: int, value: str) -> None:
        self.world.set({f"{table}{address}": value})


def _server_id_text(value: object) -> str:
    if len(text(value).encode("utf-8", "replace")) > _MAX_TEXT:
        raise ValueError(f"text of at most {_MAX_TEXT} bytes")
    return text(value)


def _report_server_id(device: Blank, message: Buffer, size: int) -> int:
    if size != 2:
        return MALFORMED
    data = bytes((device.server_id, _RUNNING)) + device.server_id_text.encode("utf-8", "replace")
    message[2 : 3 + len(data)] = bytes([len(data)]) + data
    return 3 + len(data)
