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
from modtwin.maps.register import BIT_TABLES, Register
from modtwin.master.pdu import READ_FUNCTIONS

SETTINGS = ("spare_register", "spare_coil")

_NAMES = {
    "coil": "coil",
    "discrete": "discrete input",
    "holding": "holding register",
    "input": "input register",
}
_MAX_HOLES = 16  # of a table; a sparse map has thousands


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    tables = {table: [r for r in model.registers if r.table == table] for table in _NAMES}
    tables = {table: registers for table, registers in tables.items() if registers}
    first = model.registers[0]
    ping = read(first.address, first.count, READ_FUNCTIONS[first.table])
    limited = [r for r in model.registers if r.writable and (r.minimum, r.maximum) != (None, None)]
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
        *(check for table, registers in tables.items() for check in _reads(table, registers)),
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
        *register_writes(tables.get("holding", []), spare),
        *coil_writes(tables.get("coil", []), spare_coil),
    ]
    return Suite(ping, identity, reads, writes)


def _reads(table: str, registers: Sequence[Register]) -> Iterator[Check]:
    function, blocks = READ_FUNCTIONS[table], common.blocks_of(registers)
    limit, start = 2000 if table in BIT_TABLES else 125, registers[0].address
    name = f"Function {function}"
    if holes := common.beside(blocks):
        holes = holes[:: -(-len(holes) // _MAX_HOLES)]
        requests = (read(address, 1, function) for address in holes)
        yield Check("S", f"{name} beside the map gets exception 02", gets(2, *requests))
    last = registers[-1]
    yield Check(
        "S",
        f"{name} that runs past the map's end gets exception 02",
        gets(2, read(last.address, last.count + 1, function)),
    )
    yield Check(
        "S",
        f"{name} with a quantity of 0 or {limit + 1} gets exception 03",
        gets(3, read(start, 0, function), read(start, limit + 1, function)),
    )
    if long := [first for first, last in blocks if last + 1 - first >= limit]:
        yield Check("S", f"{name} reads {limit} at once", _reads_at_once(long[0], limit, function))
    if table in BIT_TABLES:
        yield Check("S", f"{name} fills its last byte with zeros", _padded(start, function))


def _spare(model: Model, settings: Mapping[str, str], name: str, table: str) -> Register | None:
    if name not in settings:
        return None
    register = model.register(settings[name])
    if register.table != table or not register.writable:
        raise ModtwinError(f"{name} must name a writable {_NAMES[table]}, not {register.name}")
    return register


def _readable(registers: Sequence[Register]) -> Test:
    def test(probe: Probe) -> None:
        probe.registers(registers)

    return test


def _reads_at_once(address: int, quantity: int, function: int) -> Test:
    def test(probe: Probe) -> None:
        probe.data(read(address, quantity, function), 250)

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
