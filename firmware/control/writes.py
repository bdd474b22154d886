"""The control message `writes`: the write requests that each device has carried out.

They are kept apart from the recorded frames, among which a master's reads soon push them out.
"""

from compat import TYPE_CHECKING, Buffer, const
from control.commands import number_field

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from control.interface import Twin
    from modbus.functions import Function
    from modbus.slave import Slave

_WRITES = (5, 6, 15, 16, 22, 23)
_MASK_WRITE = const(22)
_MAX_BYTES = const(250_000)  # for each device; the older half is then dropped
_PAGE = const(200)  # requests


class WriteLog:
    """While it records, it stands in front of every device's write functions."""

    def __init__(self, twins: "Sequence[Twin]") -> None:
        self._slaves = [twin.device.slave for twin in twins]
        self._logs: dict[Slave, _Log] = {}
        self._replaced: list[tuple[Slave, int, Function]] = []

    def record(self, on: bool) -> None:
        while self._replaced:
            slave, code, function = self._replaced.pop()
            slave.set_function(code, function)
        for slave in self._slaves if on else ():
            log = self._logs.setdefault(slave, _Log())
            for code in _WRITES:
                try:
                    function = slave.function(code)
                except KeyError:
                    continue
                self._replaced.append((slave, code, function))
                slave.set_function(code, (log.carry_out, function))

    def page(self, twin: "Twin", request: "dict[str, Any]") -> object:
        """Return a device's requests from number `since` on, or None if none were ever recorded."""
        since = number_field(request, "since", 0)
        if "record" in request:
            self.record(bool(request["record"]))
        log = self._logs.get(twin.device.slave)
        if not log:
            return None
        at = max(0, since - log.first)
        requests = [pdu.hex() for pdu in log.requests[at : at + _PAGE]]
        return {"first": log.first + at, "requests": requests}


class _Log:
    def __init__(self) -> None:
        self.first = 0  # the number of the oldest request that is still here
        self.requests: list[bytes] = []
        self._size = 0

    def carry_out(self, function: "Function", message: Buffer, size: int) -> int:
        handler, table = function
        request = bytes(message[1:size])
        size = handler(table, message, size)
        if size > 0:
            if request[0] == _MASK_WRITE and hasattr(table, "locate"):  # note its result instead
                at = table.locate(message, 1)
                request = b"\6" + request[1:3] + bytes(table.data[at : at + 2])
            self._add(request)
        return size

    def _add(self, request: bytes) -> None:
        self.requests.append(request)
        self._size += _weight(request)
        if self._size > _MAX_BYTES:
            dropped = len(self.requests) // 2
            self.first, self.requests = self.first + dropped, self.requests[dropped:]
            self._size = sum([_weight(each) for each in self.requests])


def _weight(request: bytes) -> int:
    return max(len(request), 25)  # so that there are at most 10,000
