"""The tests and the rows that several devices' tables share."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing

from modtwin.check import pdu
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.probe import Probe
from modtwin.check.suite import SERIAL, TCP, Check, Test
from modtwin.core.display import hex_words
from modtwin.errors import ModtwinError
from modtwin.maps.register import Register
from modtwin.master.network import Tcp
from modtwin.master.transports import BROADCAST, BadReply

Block = tuple[int, int]  # its first and its last address

_MAX_PER_READ = 124  # even, so that no 32-bit value of an aligned block is cut
_RESERVED_UNITS = (248, 249)  # no other slave on the line can have these


def gets(code: int, *requests: bytes) -> Test:
    """Make a test that each request gets this exception code."""

    def test(probe: Probe) -> None:
        for request in requests:
            probe.expect_exception(request, code)

    return test


def ignored(*requests: bytes) -> Test:
    """Make a test that each request gets no reply."""

    def test(probe: Probe) -> None:
        for request in requests:
            probe.expect_silence(request)

    return test


def readable(*blocks: Block, function: int = 3) -> Test:
    def test(probe: Probe) -> None:
        for first, last in blocks:
            for address in range(first, last + 1, _MAX_PER_READ):
                probe.read(address, min(_MAX_PER_READ, last + 1 - address), function)

    return test


def blocks_of(registers: Sequence[Register]) -> list[Block]:
    """Join registers into blocks with no gap. They must be of one table, and sorted by address."""
    blocks: list[Block] = []
    for register in registers:
        joins = blocks and blocks[-1][1] + 1 == register.address
        first = blocks.pop()[0] if joins else register.address
        blocks.append((first, register.address + register.count - 1))
    return blocks


def beside(blocks: Sequence[Block]) -> list[int]:
    """Return the addresses that are next to a block and in none. Blocks must not overlap."""
    edges = {address for block in blocks for address in block}
    touching = {address for first, last in blocks for address in (first - 1, last + 1)}
    return sorted(address for address in touching - edges if 0 <= address <= 0xFFFF)


def same_by_function_4(address: int, quantity: int) -> Test:
    """Make a test that functions 3 and 4 read the same. Use constant registers, not all 0."""

    def test(probe: Probe) -> None:
        by_3, by_4 = (probe.read(address, quantity, function) for function in (3, 4))
        for at in range(quantity):
            first, second = (int.from_bytes(data[2 * at : 2 * at + 2]) for data in (by_3, by_4))
            expect(f"function 4 at {address + at}", first, second)

    return lambda probe: probe.retry(lambda: test(probe))


def range_errors(found: Mapping[Register, bytes]) -> list[Mismatch]:
    """Return a Mismatch for each value that is outside its register's range."""
    wrong = []
    for register, data in found.items():
        low, high, value = register.minimum, register.maximum, register.decode(data)
        if isinstance(value, str):
            continue
        if (low is not None and not value >= low) or (high is not None and not value <= high):
            limits = f"{low} to {high}"
            if low is None or high is None:
                limits = f"at most {high}" if low is None else f"at least {low}"
            wrong.append(Mismatch(f"{register.name} at {register.address}", limits, value))
    return wrong


def in_range(registers: Iterable[Register]) -> Test:
    limited = [r for r in registers if r.minimum is not None or r.maximum is not None]

    def test(probe: Probe) -> None:
        for error in range_errors(probe.registers(limited)):
            raise error

    return test


def shows(probe: Probe, address: int, data: bytes) -> None:
    """Expect the registers at `address` to read as `data`, allowing the device time to act."""

    def compare() -> None:
        held = probe.read(address, len(data) // 2)
        expect(f"a read at {address}", hex_words(data), hex_words(held))

    probe.retry(compare)


def stores(function: int, address: int, one: bytes, other: bytes) -> Test:
    """Make a test that writes whichever of two values is not there, and reads it back."""

    def test(probe: Probe) -> None:
        with probe.keeping_registers(address, len(one) // 2) as before:
            data = other if before == one else one
            probe.write((pdu.write_one if function == 6 else pdu.write_many)(address, data))
            shows(probe, address, data)

    return test


def stores_coil(function: int, address: int) -> Test:
    def test(probe: Probe) -> None:
        with probe.keeping_coil(address) as before:
            probe.write(pdu.write_coil(address, 1 - before, function))
            probe.retry(lambda: expect(f"coil {address}", 1 - before, probe.bits(address)[0]))

    return test


def refuses(code: int, address: int, quantity: int, *requests: bytes) -> Test:
    """Make a test that the requests get the exception and leave these registers unchanged."""

    def test(probe: Probe) -> None:
        with probe.keeping_registers(address, quantity) as before:
            gets(code, *requests)(probe)
            shows(probe, address, before)

    return test


def refuses_own_value(code: int, address: int, *functions: int, quantity: int = 1) -> Test:
    """Make a test that a write gets the exception.

    It writes the registers' current value, so no harm is done if the device accepts it.
    """

    def test(probe: Probe) -> None:
        for function in functions:
            write = pdu.write_one if function == 6 else pdu.write_many
            probe.expect_exception(write(address, probe.read(address, quantity)), code)

    return test


def refuses_unmapped(code: int, *requests: bytes) -> Test:
    """Make a test that writes to an address that the manual lacks get the exception.

    The test is skipped if the device turns out to have that address.
    """

    def test(probe: Probe) -> None:
        for request in requests:
            address = int.from_bytes(request[1:3])
            if not probe.exception(pdu.read(address, 1, 1 if request[0] in (5, 15) else 3)):
                raise Skip(f"the device has something at {address}, so that is not written")
            probe.expect_exception(request, code)

    return test


def lacks(ground: str, functions: Sequence[int], address: int) -> Check:
    """Make a check that these functions get exception 01.

    A write goes to `address`, so for write functions give one that the device does not have.
    """
    requests = [pdu.example(function, address) for function in functions]
    test = gets if all(map(pdu.only_reads, requests)) else refuses_unmapped
    listed = f"{', '.join(map(str, functions[:-1]))} and {functions[-1]}"
    return Check(ground, f"Functions {listed} get exception 01", test(1, *requests))


def ignores_other_units(ground: str, ping: bytes, only: str | None = None) -> Check:
    def test(probe: Probe) -> None:
        probe.expect_silence(ping, next(unit for unit in _RESERVED_UNITS if unit != probe.unit))

    return Check(ground, "A request to another unit id gets no reply", test, only)


def answers_any_unit(ground: str, ping: bytes) -> Check:
    def test(probe: Probe) -> None:
        for unit in (0, _RESERVED_UNITS[0], 255):
            probe.data(ping, unit=unit)

    return Check(ground, "On TCP, any unit id is answered, and echoed", test, TCP)


def line_rules(ground: str, ping: bytes) -> list[Check]:
    """Make the checks for a serial line.

    No write is ever broadcast, since it would reach every other slave on the line.
    """
    return [
        ignores_other_units(ground, ping, SERIAL),
        Check(
            ground,
            "A frame with a wrong checksum gets no reply",
            lambda probe: probe.expect_silence(ping, damaged=True),
            SERIAL,
        ),
        Check(
            "S",
            "A broadcast read gets no reply",
            lambda probe: probe.expect_silence(ping, BROADCAST),
            SERIAL,
        ),
    ]


def ignores_other_protocols(ground: str, ping: bytes) -> Check:
    return Check(
        ground,
        "A frame whose protocol id is not 0 gets no reply",
        lambda probe: probe.expect_silence(ping, damaged=True),
        TCP,
    )


def serves_connections(limit: int, ping: bytes) -> Test:
    def test(probe: Probe) -> None:
        if not isinstance(probe.transport, Tcp):
            raise Skip("UDP has no connections")
        probe.ask(ping)
        with ExitStack() as stack:
            more = [stack.enter_context(closing(probe.transport.another())) for _ in range(limit)]
            served = [link for link in more if _answers(link, probe, ping)]
            # A second round, since a device may drop an old connection for a new one.
            count = sum(_answers(link, probe, ping) for link in (probe.transport, *served))
        if count < limit:
            raise Skip(f"it served {count}; other masters may hold the rest")
        expect("connections served at once", limit, count)

    return test


def _answers(link: Tcp, probe: Probe, ping: bytes) -> bool:
    try:
        return bool(link.send_and_listen(probe.unit, ping, probe.silence))
    except (OSError, BadReply, ModtwinError):
        return False
