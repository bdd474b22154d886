"""Describes frames as lines of text."""

import struct
from bisect import bisect_left
from collections.abc import Mapping
from datetime import datetime
from functools import cache

from modtwin.core.display import hex_bytes, hex_words
from modtwin.maps.catalog import Model
from modtwin.maps.register import BIT_TABLES, Register
from modtwin.master.framing import crc16
from modtwin.master.pdu import show_exception, words_of_bits
from modtwin.traffic.feed import Frame
from modtwin.traffic.reasons import REASONS

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 15: "coil"}
_SHARED_TABLES = {"discrete": "coil", "input": "holding"}  # for a device with one map
_OTHERS = {
    8: "diagnostics",
    17: "report server id",
    20: "read file",
    21: "write file",
    43: "read device identification",
}
_MAX_VALUES = 8
_MAX_BYTES = 24
_MAX_OPEN_REQUESTS = 4096


class Decoder:
    """Describes frames, which must be given in order, since decoding a reply needs its request.

    Values are decoded with the map's word order, even if the twin has been set to another.
    """

    def __init__(self, models: Mapping[str, Model]) -> None:
        """Take each device's model, keyed by the device's name in the plant."""
        self._models = models
        self._requests: dict[tuple[str, str, bytes], bytes] = {}
        self._fragment: Frame | None = None

    def line(self, frame: Frame) -> str:
        arrow = "→" if frame.direction == "request" else "←"
        time = datetime.fromtimestamp(frame.time).strftime("%H:%M:%S.%f")[:-3]
        return f"{time}  {frame.link} {frame.peer or frame.port} {arrow} {self.describe(frame)}"

    def describe(self, frame: Frame) -> str:
        message = frame.message
        parts = [self._message(frame, message)] if message else []
        if frame.fault:
            parts.append(f"[fault: {frame.fault}]")
        if frame.is_dropped:
            parts.append(f"DROPPED: {self._why_dropped(frame)}")
        elif frame.why:
            parts.append(f"({REASONS.get(frame.why, frame.why)})")
        if frame.data and not message:
            parts.append(f"[{_hex(frame.data)}]")
        return " ".join(parts)

    def _why_dropped(self, frame: Frame) -> str:
        earlier, self._fragment = self._fragment, None
        if frame.link == "rtu" and not frame.message:
            self._fragment = frame
            if earlier and earlier.port == frame.port and not crc16(earlier.data + frame.data):
                gap_ms = 1000 * (frame.time - earlier.time)
                return (
                    f"a gap of about {gap_ms:.0f} ms cut it from the bytes before; "
                    "behind a USB adapter, raise --frame-gap"
                )
        return REASONS.get(frame.why, frame.why)

    def _message(self, frame: Frame, message: bytes) -> str:
        unit, pdu = message[0], message[1:]
        key = (frame.port, frame.peer, frame.data[:2] if frame.has_mbap_header else message[:1])
        model = self._models.get(frame.device or "")
        if not unit and len(self._models) == 1:
            (model,) = self._models.values()
        who = f"unit {unit}" if unit or frame.has_mbap_header else "broadcast"
        if frame.device and len(self._models) > 1:
            who += f" ({frame.device})"
        try:
            if frame.direction == "reply":
                return f"{who}  {_reply(model, self._requests.get(key, b''), pdu)}"
            self._requests.pop(key, None)
            self._requests[key] = pdu
            if len(self._requests) > _MAX_OPEN_REQUESTS:
                del self._requests[next(iter(self._requests))]
            return f"{who}  {_request(model, pdu)}"
        except (struct.error, IndexError):
            return f"{who}  function {pdu[0]} [{_hex(pdu[1:])}]"


def _request(model: Model | None, pdu: bytes) -> str:
    function, table = pdu[0], _TABLES.get(pdu[0], "holding")
    if function in (1, 2, 3, 4):
        return f"read {_span(model, table, *struct.unpack('>HH', pdu[1:]))}"
    if function in (5, 6):
        (address,) = struct.unpack_from(">H", pdu, 1)
        data = bytes([0, pdu[3] > 0]) if function == 5 else pdu[3:]
        return f"write {table} {address}: {_values(model, table, address, data)}"
    if function in (15, 16):
        address, count = struct.unpack_from(">HH", pdu, 1)
        data = words_of_bits(pdu[6:], count) if function == 15 else pdu[6:]
        return f"write {table} {_range(address, count)}: {_values(model, table, address, data)}"
    if function == 22:
        address, keep, add = struct.unpack(">HHH", pdu[1:])
        return f"mask {_span(model, table, address, 1)} and {keep:04X} or {add:04X}"
    if function == 23:
        address, count, target, written = struct.unpack_from(">HHHH", pdu, 1)
        values = _values(model, table, target, pdu[10:])
        write = f"write {table} {_range(target, written)}: {values}"
        return f"{write}, then read {_span(model, table, address, count)}"
    if function == 20:
        wanted = struct.iter_unpack(">xHHH", pdu[2:])
        return "read " + ", ".join(f"file {n} records {_range(*span)}" for n, *span in wanted)
    return _other(pdu)


def _reply(model: Model | None, request: bytes, pdu: bytes) -> str:
    function = pdu[0]
    if function & 0x80:
        return f"EXCEPTION {show_exception(pdu[1])}"
    if function in (5, 6, 15, 16, 21, 22):
        return "written"
    if function in (1, 2, 3, 4, 23) and request[:1] == pdu[:1]:
        address, count = struct.unpack_from(">HH", request, 1)
        data = words_of_bits(pdu[2:], count) if function < 3 else pdu[2:]
        return _values(model, _TABLES.get(function, "holding"), address, data)
    return _other(pdu)


def _other(pdu: bytes) -> str:
    name = _OTHERS.get(pdu[0], f"function {pdu[0]}")
    return f"{name} [{_hex(pdu[1:])}]" if pdu[1:] else name


def _span(model: Model | None, table: str, address: int, count: int) -> str:
    names = [register.name for register in registers_at(model, table, address, count)]
    named = ", ".join(names) if len(names) <= 3 else f"{names[0]} … {names[-1]}"
    return f"{table} {_range(address, count)}" + (f": {named}" if names else "")


def _range(first: int, count: int) -> str:
    if count > 1:
        return f"{first}-{first + count - 1}"
    return str(first) if count else f"{first}, none"


def _values(model: Model | None, table: str, address: int, data: bytes) -> str:
    """Format data as named values. A value that is only partly there is shown as raw words."""
    touched = registers_at(model, table, address, len(data) // 2)
    shown = []
    for register in touched[:_MAX_VALUES]:
        start = 2 * (register.address - address)
        raw = data[max(0, start) : start + register.size]
        value = repr(register.show(raw)) if len(raw) == register.size else f"[{hex_words(raw)}]"
        shown.append(f"{register.name}={value}")
    if len(touched) > _MAX_VALUES:
        shown.append(f"… and {len(touched) - _MAX_VALUES} more")
    if table in BIT_TABLES and not shown:
        return "bits " + "".join(str(bit) for bit in data[1::2][: 4 * _MAX_BYTES])
    return " ".join(shown) or f"[{_hex(data)}]"


def registers_at(model: Model | None, table: str, address: int, count: int) -> list[Register]:
    """Return the registers that have one of these addresses."""
    registers = _table(model, table) or _table(model, _SHARED_TABLES.get(table, table))
    first = bisect_left(registers, address + 1, key=lambda r: r.address + r.count)
    return registers[first : bisect_left(registers, address + count, key=lambda r: r.address)]


@cache
def _table(model: Model | None, table: str) -> list[Register]:
    return [register for register in model.registers if register.table == table] if model else []


def _hex(data: bytes) -> str:
    return hex_bytes(data, _MAX_BYTES)
