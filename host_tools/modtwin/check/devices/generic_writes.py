"""The checks that write to any other device.

A map does not say what a register does. So a write carries the value that is there already, unless
the user has named the register as spare. No request needs a function that the map does not list, or
is longer than the map allows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from modtwin.check import common, pdu
from modtwin.check.common import gets, refuses_unmapped
from modtwin.check.outcomes import Mismatch, Skip
from modtwin.check.pdu import words, write_coil, write_many, write_one
from modtwin.check.probe import Probe
from modtwin.check.suite import Check, Test
from modtwin.errors import ModtwinError
from modtwin.maps.own.notes import Notes
from modtwin.maps.register import Register

_END = 0x10000


def register_writes(
    registers: Sequence[Register], spare: Register | None, notes: Notes
) -> Iterator[Check]:
    max_count = min(notes.max_read_registers or _END, notes.max_write_registers or _END)
    short = [r for r in registers if r.count <= max_count]
    writable = _writable(short, spare)
    single = next((r for r in writable if r.count == 1), None)
    # fmt: off
    if single:
        at = single.address
        if _has_function(notes, 6):
            yield Check("S", f"Function 6 confirms a write of what {single.name} holds",
                        _with_current_value(single, lambda p, data: p.write(write_one(at, data))))
        yield Check("S", "Function 22 confirms a mask that changes nothing",
                    _optional_write(single, lambda _: pdu.mask_write(at, 0xFFFF, 0)))
    if writable and _has_function(notes, 16):
        any_one = writable[0]
        yield Check("S", f"Function 16 confirms a write of what {any_one.name} holds",
                    _with_current_value(any_one,
                                        lambda p, data: p.write(write_many(any_one.address, data))))
        yield Check("S", "Function 23 writes, and then reads",
                    _optional_write(any_one, lambda data: pdu.read_write(any_one.address, data)))
        yield Check("S", "Function 16 with a quantity of 0 gets exception 03",
                    gets(3, write_many(any_one.address, b"")))
        if (unmapped := _unmapped(registers)) is not None:
            yield Check("S", "A write to a register that the map lacks gets exception 02",
                        refuses_unmapped(2, write_many(unmapped, words(0))))
            yield Check("S", "A byte count that does not fit the quantity gets exception 03",
                        refuses_unmapped(3, write_many(unmapped, words(0, 0), 1)))
        # Among totals, even the value just read would lose a count.
        whole = [r for r in short if not r.length]  # no bit field, and not reserved
        for fixed in [r for r in whole if not r.writable and r.role != "total"][:1]:
            yield Check("A", f"A write to {fixed.name}, which is read-only, gets exception 02",
                        common.refuses_own_value(2, fixed.address, 16, quantity=fixed.count))
        yield Check("M", "A new value reads back", _needs("spare_register", spare, _stores))
        yield Check("A", "A value out of range gets exception 03, and is not taken",
                    _needs("spare_register", spare, _out_of_range))
    # fmt: on


def coil_writes(coils: Sequence[Register], spare: Register | None, notes: Notes) -> Iterator[Check]:
    writable = _writable(coils, spare)
    functions = [function for function in (5, 15) if _has_function(notes, function)]
    if not writable or not functions:
        return
    confirm = "Functions 5 and 15 confirm" if functions[1:] else f"Function {functions[0]} confirms"
    # fmt: off
    yield Check("S", f"{confirm} a write of what {writable[0].name} holds",
                _coil_confirms(writable[0].address, functions))
    if (unmapped := _unmapped(coils)) is not None:
        yield Check("S", "A write to a coil that the map lacks gets exception 02",
                    refuses_unmapped(2, *(write_coil(unmapped, 0, each) for each in functions)))
        if 5 in functions:
            yield Check("S", "A coil value other than 0000 and FF00 gets exception 03",
                        refuses_unmapped(3, write_one(unmapped, words(0x0001), 5)))
    for function in functions:
        yield Check("M", f"Function {function} changes a coil",
                    _needs("spare_coil", spare, partial(_stores_coil, function)))
    # fmt: on


def _has_function(notes: Notes, function: int) -> bool:
    return not notes.functions or function in notes.functions


def _writable(registers: Sequence[Register], spare: Register | None) -> list[Register]:
    """Return the writable registers, safest first. A setting is least likely to be a command."""
    found = [r for r in registers if r.access == "rw" and (r.role != "total" or r == spare)]
    return sorted(found, key=lambda r: (r != spare, r.role != "setting"))


def _unmapped(registers: Sequence[Register]) -> int | None:
    """Return the middle of the widest gap, where an incomplete map is least likely to be wrong."""
    blocks = [(-1, -1), *common.blocks_of(registers), (_END, _END)]
    width, after = max((b[0] - a[1], a[1]) for a, b in pairwise(blocks))
    return after + width // 2 if width > 1 else None


def _with_current_value(register: Register, use: Callable[[Probe, bytes], None]) -> Test:
    return lambda probe: use(probe, probe.read(register.address, register.count))


def _optional_write(register: Register, make: Callable[[bytes], bytes]) -> Test:
    def use(probe: Probe, data: bytes) -> None:
        request = make(data)
        reply = probe.ask(request)
        if pdu.exception_code(request, reply) == 1:
            raise Skip(f"the device has no function {request[0]}")
        wanted = bytes([23, len(data)]) + data if request[0] == 23 else request
        shown = (pdu.show_reply(request, each) for each in (wanted, reply))
        if reply != wanted:
            raise Mismatch(pdu.show_request(request), *shown)

    return lambda probe: probe.retry(lambda: _with_current_value(register, use)(probe))


def _coil_confirms(address: int, functions: Sequence[int]) -> Test:
    def test(probe: Probe) -> None:
        for function in functions:
            probe.write(write_coil(address, probe.bits(address)[0], function))

    return test


def _needs(setting: str, spare: Register | None, make: Callable[[Register], Test]) -> Test:
    def test(probe: Probe) -> str | None:
        if not spare:
            raise Skip(f"name one that may change with --set {setting}=NAME")
        return make(spare)(probe)

    return test


def _encoded(register: Register, values: Sequence[float | str | None]) -> list[bytes]:
    """Encode those values that the register's type can hold, without duplicates."""
    found = []
    for value in values:
        try:
            found += [] if value is None else [register.encode(value)]
        except ModtwinError:
            continue
    return list(dict.fromkeys(found))


def _stores(spare: Register) -> Test:
    low, high = spare.minimum, spare.maximum
    texts = ["a", "b", "0.0.0.1", "0.0.0.2", "02:00:00:00:00:01", "02:00:00:00:00:02"]
    near = [end + step for end in (low, high) if end is not None for step in (0, 1, -1)]
    numbers = _encoded(spare, [0, 1, 10, 100, 1000, *near])
    fitting = [data for data in numbers if not common.range_errors({spare: data})]
    values = _encoded(spare, texts) if isinstance(spare.default, str) else fitting
    if len(values) < 2:
        raise Skip(f"{spare.name} has only one value")
    return common.stores(16, spare.address, *values[:2])


def _stores_coil(function: int, spare: Register) -> Test:
    return common.stores_coil(function, spare.address)


def _out_of_range(spare: Register) -> Test:
    ends = [
        (end, sign) for end, sign in ((spare.maximum, 1), (spare.minimum, -1)) if end is not None
    ]
    beyond = [end + sign * step for end, sign in ends for step in (1, abs(end))]
    for data in _encoded(spare, beyond):
        if common.range_errors({spare: data}):
            return common.refuses(3, spare.address, spare.count, write_many(spare.address, data))
    raise Skip(f"the map allows {spare.name} any value")
