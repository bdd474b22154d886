"""Any other device: its map, and the Modbus Application Protocol Specification V1.1b3."""

from collections.abc import Iterator, Mapping, Sequence

from modtwin.check import common, pdu
from modtwin.check.common import gets
from modtwin.check.devices.generic_writes import coil_writes, register_writes
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.pdu import read
from modtwin.check.probe import Probe
from modtwin.check.suite import Check, Suite, Test
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model
from modtwin.maps.own.notes import Notes
from modtwin.maps.register import BIT_TABLES, Register, by_address
from modtwin.master.pdu import MAX_READ_BITS, MAX_READ_REGISTERS, READ_FUNCTIONS

SETTINGS = ("spare_register", "spare_coil")

_NAMES = {
    "coil": "coil",
    "discrete": "discrete input",
    "holding": "holding register",
    "input": "input register",
}
_MAX_HOLES = 16  # of a table; a sparse map has thousands


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    readable = [r for r in model.registers if r.readable]
    if not readable:
        raise ModtwinError(f"{model.name} has only write-only registers, so nothing can be checked")
    tables = {table: [r for r in readable if r.table == table] for table in _NAMES}
    tables = {table: registers for table, registers in tables.items() if registers}
    first = readable[0]
    quantity = min(first.count, _read_limit(first.table, model.notes))
    ping = read(first.address, quantity, READ_FUNCTIONS[first.table])
    limited = [r for r in readable if r.writable and (r.minimum, r.maximum) != (None, None)]
    spare = _spare(model, settings, "spare_register", "holding")
    spare_coil = _spare(model, settings, "spare_coil", "coil")

    # fmt: off
    identity = [
        Check("M", f"Each {_NAMES[table]} of the map can be read", _readable(registers))
        for table, registers in tables.items()
    ]
    if limited:
        identity.append(Check("M", "Each setting is within its range", common.in_range(limited)))
    reads = [
        *(check for table in tables for check in _reads(table, model)),
        Check("S", "Function 8 echoes with sub-function 0",
              _if_supported(pdu.example(8, 0), _echo)),
        Check("S", "Function 17 reports the server's id",
              _if_supported(pdu.example(17, 0), _server_id)),
        Check("S", "Function 43/14 gives the vendor, the product code and the revision",
              _if_supported(pdu.identify(1), _identification)),
        Check("S", "Function 43/14 with an unknown read code gets exception 03",
              _if_supported(pdu.identify(1), gets(3, pdu.identify(5)))),
        common.lacks("A", (7, 11, 12, 24), first.address),
        Check("S", "A request of the wrong length gets exception 03, or no reply",
              lambda probe: probe.expect_silence(ping + b"\0", or_code=3)),
        common.ignores_other_protocols("S", ping),
        *common.line_rules("S", ping),
    ]
    # fmt: on
    writes = [
        *register_writes(_places(model, "holding"), spare, model.notes),
        *coil_writes(_places(model, "coil"), spare_coil, model.notes),
    ]
    return Suite(ping, identity, reads, writes)


def _places(model: Model, table: str) -> list[Register]:
    """Return a table's rows with the reserved ones, and only the first at each address."""
    rows = [row for row in model.rows or model.registers if row.table == table]
    return sorted({row.address: row for row in reversed(rows)}.values(), key=by_address)


def _read_limit(table: str, notes: Notes) -> int:
    if table in BIT_TABLES:
        return notes.max_read_bits or MAX_READ_BITS
    return notes.max_read_registers or MAX_READ_REGISTERS


def _reads(table: str, model: Model) -> Iterator[Check]:
    registers, notes = _places(model, table), model.notes
    function, blocks = READ_FUNCTIONS[table], common.blocks_of(registers)
    limit = _read_limit(table, notes)
    start = next(register.address for register in registers if register.readable)
    if notes.gaps == "zero":
        blocks = [(blocks[0][0], blocks[-1][1])]
    name = f"Function {function}"
    if holes := common.beside(blocks):
        holes = holes[:: -(-len(holes) // _MAX_HOLES)]
        requests = (read(address, 1, function) for address in holes)
        yield Check("S", f"{name} beside the map gets exception 02", gets(2, *requests))
    end = blocks[-1][1] + 1
    tail = min(registers[-1].count, limit - 1)
    yield Check(
        "S",
        f"{name} that runs past the map's end gets exception 02",
        gets(2, read(end - tail, tail + 1, function)),
    )
    yield Check(
        "S",
        f"{name} with a quantity of 0 or {limit + 1} gets exception 03",
        gets(3, read(start, 0, function), read(start, limit + 1, function)),
    )
    unbroken = common.blocks_of([register for register in registers if register.readable])
    if long := [first for first, last in unbroken if last + 1 - first >= limit]:
        yield Check("S", f"{name} reads {limit} at once", _reads_at_once(long[0], limit, function))
    if table in BIT_TABLES:
        yield Check("S", f"{name} fills its last byte with zeros", _padded(start, function))


def _spare(model: Model, settings: Mapping[str, str], name: str, table: str) -> Register | None:
    if name not in settings:
        return None
    register = model.register(settings[name])
    if register.table != table or register.access != "rw" or register.bits:
        raise ModtwinError(f"{name} must name a writable {_NAMES[table]}, not {register.name}")
    return register


def _readable(registers: Sequence[Register]) -> Test:
    def test(probe: Probe) -> None:
        probe.registers(registers)

    return test


def _reads_at_once(address: int, quantity: int, function: int) -> Test:
    size = (quantity + 7) // 8 if function < 3 else 2 * quantity

    def test(probe: Probe) -> None:
        probe.data(read(address, quantity, function), size)

    return test


def _padded(address: int, function: int) -> Test:
    def test(probe: Probe) -> None:
        expect("the 7 bits after the first", 0, probe.data(read(address, 1, function), 1)[0] >> 1)

    return test


def _if_supported(request: bytes, test: Test) -> Test:
    """Skip `test` if the device lacks the function, which the specification allows."""

    def guarded(probe: Probe) -> str | None:
        if probe.exception(request) == 1:
            raise Skip(f"the device has no function {request[0]}")
        return test(probe)

    return guarded


def _echo(probe: Probe) -> None:
    probe.expect_reply(pdu.example(8, 0), pdu.example(8, 0))


def _server_id(probe: Probe) -> None:
    probe.data(pdu.example(17, 0))


def _identification(probe: Probe) -> str:
    objects: dict[int, bytes] = {}
    request = pdu.identify(1)
    for _ in range(3):  # each object may need a reply of its own
        reply = probe.ask(request)
        data = reply[7:]
        count = 0
        while len(data) >= 2 and len(data) >= 2 + data[1]:
            objects[data[0]], data, count = data[2 : 2 + data[1]], data[2 + data[1] :], count + 1
        if len(reply) < 7 or reply[:3] != request[:3] or data or count != reply[6]:
            got = pdu.show_reply(request, reply)
            raise Mismatch(pdu.show_request(request), "a list of objects", got)
        if not reply[4]:
            break
        request = pdu.identify(1, reply[5])
    expect("the ids of the basic objects", [0, 1, 2], sorted(objects))
    return ", ".join(text.decode("latin-1") for text in objects.values())
