"""Reads and writes registers, in as few requests as their addresses allow."""

import struct
from collections.abc import Iterable, Iterator

from modtwin.errors import ModtwinError
from modtwin.maps.register import BIT_TABLES, Register, Value
from modtwin.master.transports import BadReply, Transport

READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_MOST_PER_READ = 120  # under the specification's 125, which not every device reaches
_ILLEGAL_FUNCTION = 1
EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledge",
    6: "device busy",
    8: "memory parity error",
    10: "gateway path unavailable",
    11: "gateway target failed to respond",
}


class Refused(ModtwinError):
    def __init__(self, what: str, code: int) -> None:
        meaning = EXCEPTIONS.get(code, "not in the specification")
        super().__init__(f"the device refused {what}: exception {code:02X}, {meaning}")
        self.code = code


class Master:
    def __init__(self, transport: Transport, unit: int) -> None:
        if not 0 <= unit <= 255:
            raise ModtwinError(f"--unit must be from 0 to 255, not {unit}")
        self.transport = transport
        self.unit = unit

    def read(self, registers: Iterable[Register]) -> dict[Register, bytes]:
        """Each register's bytes as they came; a bit comes as a word."""
        found = {}
        for run in runs(registers):
            first = run[0].address
            count = max(register.address + register.count for register in run) - first
            what = run[0].name if len(run) == 1 else f"{run[0].name} to {run[-1].name}"
            data = self._read(run[0].table, first, count, f"to read {what}")
            for register in run:
                start = 2 * (register.address - first)
                found[register] = data[start : start + register.size]
        return found

    def write(self, register: Register, value: Value, *, multiple: bool = False) -> None:
        """With function 5 or 6, unless `multiple`, the size or the device asks for 15 or 16."""
        data = register.encode(value)
        if register.table in ("discrete", "input"):
            raise ModtwinError(f"Modbus has no function that writes the {register.table} table")
        bit = register.table == "coil"
        if register.count == 1 and not multiple:
            word = (b"\xff\0" if value else b"\0\0") if bit else data
            try:
                self._write(struct.pack(">BH", 5 if bit else 6, register.address) + word, register)
                return
            except Refused as refusal:
                if refusal.code != _ILLEGAL_FUNCTION:
                    raise
        data = data[1:] if bit else data
        head = (15 if bit else 16, register.address, register.count, len(data))
        self._write(struct.pack(">BHHB", *head) + data, register)

    def request(self, request: bytes, what: str) -> bytes | None:
        """The reply's PDU, or None after a broadcast."""
        try:
            reply = self.transport.exchange(self.unit, request)
        except TimeoutError:
            raise ModtwinError(
                f"no reply from unit {self.unit} at {self.transport.name}; "
                "check --unit, and on a serial line --baud, --format and the wiring"
            ) from None
        except BadReply as problem:
            raise self._bad_reply(str(problem)) from None
        except OSError as error:
            raise ModtwinError(f"lost {self.transport.name}: {error.strerror or error}") from None
        if reply and reply[0] == request[0] | 0x80 and len(reply) == 2:
            raise Refused(what, reply[1])
        if reply is not None and reply[:1] != request[:1]:
            raise self._bad_reply("it is for another function")
        return reply

    def close(self) -> None:
        self.transport.close()

    def _write(self, request: bytes, register: Register) -> None:
        reply = self.request(request, f"to write {register.name}")
        if reply is not None and reply != request[:5]:
            raise self._bad_reply("it does not confirm the write")

    def _read(self, table: str, address: int, count: int, what: str) -> bytes:
        reply = self.request(struct.pack(">BHH", READ_FUNCTIONS[table], address, count), what)
        if reply is None:
            raise ModtwinError("nothing answers a broadcast; give --unit from 1 to 247")
        size = (count + 7) // 8 if table in BIT_TABLES else 2 * count
        if len(reply) != 2 + size or reply[1] != size:
            raise self._bad_reply(f"it has {len(reply) - 2} bytes of data, not {size}")
        if table in BIT_TABLES:
            bits = int.from_bytes(reply[2:], "little")
            return b"".join((bits >> at & 1).to_bytes(2) for at in range(count))
        return reply[2:]

    def _bad_reply(self, problem: str) -> ModtwinError:
        return ModtwinError(f"a bad reply from {self.transport.name}: {problem}")


def runs(registers: Iterable[Register]) -> Iterator[list[Register]]:
    """Neighbours share a request. A hole ends it, since a device may refuse to read one."""
    run: list[Register] = []
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        if run and (
            register.table != run[-1].table
            or register.address > run[-1].address + run[-1].count
            or register.address + register.count - run[0].address > _MOST_PER_READ
        ):
            yield run
            run = []
        run.append(register)
    if run:
        yield run
