"""A device as the master: it works through a list of transfers between its fields and slaves."""

import struct

from compat import TYPE_CHECKING, Buffer, const
from modbus.bits import pack_bits, unpack_bits

if TYPE_CHECKING:
    from collections.abc import Callable

    from modbus.fields import Field, Fields

# What can go wrong with a transfer.
NOT_SENT, TIMEOUT, WRONG_UNIT, WRONG_FUNCTION, EXCEPTION, WRONG_DATA = range(6)

_BIT_FUNCTIONS = (1, 2, 5, 15)
_LAST_READ = const(4)
_MAX_DATA = const(250)


class Transfer:
    def __init__(
        self,
        unit_id: int,
        local: int,
        remote: int,
        points: int,
        function: int,
        swap: int,
        pause_ms: int,
    ) -> None:
        """`local` is an address of this device, and `remote` one of the slave, as on the wire."""
        self.unit_id, self.local, self.remote, self.points = unit_id, local, remote, points
        self.function, self.swap, self.pause_ms = function, bool(swap), pause_ms


class Poller:
    def __init__(
        self,
        fields: "Fields",
        transfers: list[Transfer],
        timeout_ms: int,
        on_failure: "Callable[[int, int, Field | None], None]",
    ) -> None:
        """`on_failure` gets what went wrong, the function code, and the field."""
        self.timeout_ms = timeout_ms
        self.transfer = transfers[-1]
        self._fields, self._transfers, self._on_failure = fields, transfers, on_failure
        self._field: Field | None = None
        self._offset = 0
        self._request = b""

    def next_request(self, message: Buffer) -> int:
        """Move on to the next transfer, and write its request. Return its size, 0 for none."""
        transfers = self._transfers
        self.transfer = transfer = transfers[(transfers.index(self.transfer) + 1) % len(transfers)]
        field = self._field = self._locate(transfer)
        if not field:
            self.fail(NOT_SENT)
            return 0
        quantity = transfer.points * self._fields.step(field)
        head = (transfer.unit_id, transfer.function, transfer.remote, quantity)
        struct.pack_into(">BBHH", message, 0, *head)
        size, count = 6, self._byte_count(field)
        if transfer.function == 5:
            message[4], message[5] = 0xFF * field.data[self._offset + 1], 0
        elif transfer.function == 6:
            self._fields.fetch(field, self._offset, count, message, 4, transfer.swap)
            size = 4 + count
        elif transfer.function > _LAST_READ:
            message[6], size = count, 7 + count
            if field.is_bits:
                pack_bits(message, 7, field.data, self._offset, transfer.points)
            else:
                self._fields.fetch(field, self._offset, count, message, 7, transfer.swap)
        self._request = bytes(message[: size if transfer.function == 6 else 6])
        return size

    def take_reply(self, message: Buffer, size: int) -> None:
        transfer, field = self.transfer, self._field
        assert field
        count = self._byte_count(field)
        if message[0] != transfer.unit_id:
            self.fail(WRONG_UNIT)
        elif message[1] != transfer.function:
            self.fail(EXCEPTION if message[1] == transfer.function | 0x80 else WRONG_FUNCTION)
        elif transfer.function > _LAST_READ:
            if bytes(message[:size]) != self._request:
                self.fail(WRONG_DATA)
        elif size != 3 + count or message[2] != count:
            self.fail(WRONG_DATA)
        elif field.is_bits:
            self._fields.store(field, self._offset, unpack_bits(message, 3, transfer.points), False)
        else:
            self._fields.store(field, self._offset, bytearray(message[3:size]), transfer.swap)

    def fail(self, problem: int) -> None:
        self._on_failure(problem, self.transfer.function, self._field)

    def _byte_count(self, field: "Field") -> int:
        points = self.transfer.points
        return (points + 7) >> 3 if field.is_bits else points * field.size

    def _locate(self, transfer: Transfer) -> "Field | None":
        """Return the field that holds the whole transfer, if there is one and it fits a frame."""
        field = self._fields.at(transfer.local, transfer.function in _BIT_FUNCTIONS)
        if not field:
            return None
        before, within = divmod(transfer.local - field.start, self._fields.step(field))
        max_bytes = _MAX_DATA if transfer.function <= _LAST_READ else _MAX_DATA - 3
        if within or before + transfer.points > field.points or self._byte_count(field) > max_bytes:
            return None
        self._offset = field.offset(1 + before)
        return field
