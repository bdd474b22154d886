"""KROHNE ALTOSONIC V: chapters 5 to 8 of the UFP-V's Modbus manual.

No parameter of the calculation is ever changed, since only a save clears the flag that tells of
it. Nor are the errors reset: the coil beside that one resets the totals, and no capture of a real
unit has confirmed our addresses.
"""

import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from modtwin.check import common, pdu
from modtwin.check.common import gets
from modtwin.check.devices.altosonic_v_fields import STARTS, Field, Fields
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.pdu import read, words, write_coil, write_many, write_one
from modtwin.check.probe import Probe
from modtwin.check.suite import SERIAL, Check, Suite, Test
from modtwin.maps.catalog import Model

SETTINGS = STARTS

# Points, as the manual counts them.
_RESERVED_FLAG, _API_ENABLE = 18, 201  # the first has its acknowledgement at the same point
_BATCH_STATE, _RESERVED_INTEGER, _LAST_MESSAGE, _MESSAGES_FROM_49 = 21, 24, 26, 30
_API_TIME_LEFT, _FLUID, _CRUDE_DENSITY, _JET_DENSITY, _BATCH_REFERENCE = 1, 4, 5, 8, 89
_JET = 3

_REMARK = "The refused requests have set system messages, which stay until the errors are reset."


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    fields = Fields(settings)
    ping, unmapped = read(fields.integers.start), fields.unmapped()
    flag, acknowledge = (
        field.start + _RESERVED_FLAG - 1 for field in (fields.flags, fields.commands)
    )
    integer = fields.integers.start + _RESERVED_INTEGER - 1
    too_many = read(fields.floats.start, 126)

    # fmt: off
    identity = [
        Check("M", "A quantity counts either registers or whole values", fields.find_mode),
        Check("M, A", "Each of the seven fields can be read, from its start on", fields.read_all),
        Check("M", "Integers 33 to 38 are a time and a date", fields.clock),
    ]
    reads = [
        Check("A", "The address before a field, and the one after it, get exception 02",
              fields.edges),
        Check("M", "Function 2 reads what function 1 reads", _same_bits(fields.flags)),
        Check("M", "Function 4 reads what function 3 reads", _same_registers(fields.parameters)),
        Check("M", "The densitometer, batch and printer are in states that exist", fields.states),
        Check("M", "The floats agree with the scaled integers, in one word order",
              fields.floats_agree),
        Check("M", "The longs agree with the integers, in one word order", fields.longs_agree),
        Check("M", "The doubles agree with the integers, in one word order", fields.doubles_agree),
        Check("M", "The totals are the same as longs and as doubles", fields.totals_agree),
        Check("M", "The API parameters are within their limits, in one word order",
              fields.api_limits),
        Check("A", "A reserved point reads 0", fields.reserved),
        Check("M", "62 floats or 31 doubles can be read at once", fields.largest_read),
        Check("M, A", "One more of either gets exception 02", fields.too_large_read),
        Check("M, A", "A read of nothing, or of 2001 bits, gets exception 02, not 03",
              gets(2, read(integer, 0), read(flag, 0, 1), read(flag, 2001, 1))),
        Check("M, A", "A read of part of a value gets exception 02", _part(fields.floats)),
        Check("M, A", "A read of the wrong kind of field gets exception 02", fields.wrong_kind),
        Check("M", "Function 8 echoes with sub-function 0", _echo),
        Check("M, S", "Another sub-function gets exception 01", gets(1, pdu.diagnose(11, 0))),
        common.lacks("M", (7, 11, 12, 17, 20, 24, 43), integer),
        Check("M", "An unknown function sets system message 55",
              _sets(fields, 55, gets(1, b"\x11"))),
        Check("M", "An unknown address sets system message 56",
              _sets(fields, 56, gets(2, read(unmapped)))),
        Check("M", "Too many points set system message 58", _sets(fields, 58, gets(2, too_many))),
        Check("M", "A request of the wrong length gets no reply, and sets system message 50",
              _sets(fields, 50, common.ignored(ping + b"\0"))),
        common.ignores_other_units("M", ping),
        Check("M", "A frame with a wrong checksum gets no reply, and sets system message 51",
              _sets(fields, 51, lambda probe: probe.expect_silence(ping, damaged=True)), SERIAL),
        Check("M", "A broadcast read gets no reply, and sets system message 60",
              _sets(fields, 60, lambda probe: probe.expect_silence(ping, 0)), SERIAL),
        common.ignores_other_protocols("S", ping),
    ]
    writes = [
        Check("M", "Function 5 changes a reserved flag's acknowledgement",
              common.stores_coil(5, acknowledge)),
        Check("M", "Function 15 does so too", common.stores_coil(15, acknowledge)),
        Check("M, A", "A coil value other than 0000 and FF00 gets exception 02",
              _refuses_coil(acknowledge, write_one(acknowledge, words(0x0001), 5))),
        Check("M", "A status flag can be written 0", _clears(flag)),
        Check("A", "A status flag that is written 1 gets exception 02",
              _refuses_coil(flag, write_coil(flag, 1))),
        Check("M, A", "A write to a read-only field gets exception 02",
              common.refuses_own_value(2, integer, 6, 16)),
        Check("M", "A write outside the fields gets exception 02",
              common.refuses_unmapped(2, write_one(unmapped, words(0)), write_coil(unmapped, 0))),
        common.lacks("M", (22, 23), unmapped),
        Check("M, A", "Function 16 changes the batch reference", _reference(fields, 16)),
        Check("M, A", "Function 6 carries a whole float, or gets exception 02 for half of one",
              _reference(fields, 6)),
        Check("M, A", "Outside its window, a parameter's write is answered and not taken",
              _not_taken(fields, opened=False)),
        Check("M", "Command 201 opens the API window, for at most 30 s", _opens(fields)),
        Check("M, A", "Inside it, a value out of limits is answered and not taken",
              _not_taken(fields, opened=True)),
    ]
    # fmt: on
    return Suite(ping, identity, reads, writes, _REMARK)


def _same_bits(field: Field) -> Test:
    def attempt(probe: Probe) -> None:
        by_1, by_2 = (probe.bits(field.start, field.points, function) for function in (1, 2))
        for index in range(field.points):
            expect(f"function 2 at {field.start + index}", by_1[index], by_2[index])

    return lambda probe: probe.retry(lambda: attempt(probe))


def _same_registers(field: Field) -> Test:
    def test(probe: Probe) -> None:
        by_3, by_4 = (field.raw(probe, _CRUDE_DENSITY, 4, function) for function in (3, 4))
        expect("the densities by function 4", pdu.show_bytes(by_3), pdu.show_bytes(by_4))

    return test


def _part(field: Field) -> Test:
    def test(probe: Probe) -> None:
        if field.width(probe) == 1:
            raise Skip("it counts whole values, so there is no way to ask for a part")
        gets(2, read(field.start, 1), read(field.start + 1, 2))(probe)

    return test


def _echo(probe: Probe) -> None:
    request = pdu.diagnose(0, 0xA1B8)
    probe.expect_reply(request, request)


def _sets(fields: Fields, message: int, trigger: Test) -> Test:
    """Make a test that runs `trigger`, and then expects that system message."""

    def compare(probe: Probe) -> None:
        last, *_, bits = fields.integers.values(probe, _LAST_MESSAGE, 5)
        expect("the last system message", message, last)
        expect(f"its bit in integer {_MESSAGES_FROM_49}", 1, int(bits) >> message - 49 & 1)

    def test(probe: Probe) -> None:
        trigger(probe)
        probe.retry(lambda: compare(probe))

    return test


def _refuses_coil(address: int, request: bytes) -> Test:
    def test(probe: Probe) -> None:
        with probe.keeping_coil(address):
            probe.expect_exception(request, 2)

    return test


def _clears(flag: int) -> Test:
    def test(probe: Probe) -> None:
        if probe.bits(flag)[0]:
            raise Skip("the reserved flag is set, and could not be set again")
        probe.write(write_coil(flag, 0))

    return test


def _put(probe: Probe, field: Field, point: int, data: bytes) -> None:
    probe.write(write_many(field.address(probe, point), data, field.width(probe)))


@contextmanager
def _keeping(probe: Probe, field: Field, point: int) -> Iterator[bytes]:
    what = f"the float at {field.address(probe, point)}"
    with probe.keeping(
        what, lambda: field.raw(probe, point), lambda data: _put(probe, field, point, data)
    ) as before:
        yield before


def _float(probe: Probe, fields: Fields, value: float) -> bytes:
    data = struct.pack(">f", value)
    return pdu.swapped(data) if fields.parameters_reversed(probe) else data


def _expect_parameter(probe: Probe, field: Field, point: int, data: bytes) -> None:
    held = field.raw(probe, point)
    expect(f"parameter {point}", pdu.show_bytes(data), pdu.show_bytes(held))


def _reference(fields: Fields, function: int) -> Test:
    field = fields.parameters

    def test(probe: Probe) -> None:
        if fields.integers.values(probe, _BATCH_STATE)[0]:
            raise Skip("a batch is under way, whose ticket shows the reference")
        address = field.address(probe, _BATCH_REFERENCE)
        with _keeping(probe, field, _BATCH_REFERENCE) as before:
            data = next(d for d in (_float(probe, fields, n) for n in (4711, 4712)) if d != before)
            if function == 16:
                _put(probe, field, _BATCH_REFERENCE, data)
            elif field.width(probe) == 1:
                probe.write(write_one(address, data))
            else:
                probe.expect_exception(write_one(address, data[:2]), 2)
                data = before
            probe.retry(lambda: _expect_parameter(probe, field, _BATCH_REFERENCE, data))

    return test


@contextmanager
def _api_window(probe: Probe, fields: Fields, opened: bool) -> Iterator[None]:
    enable = fields.commands.start + _API_ENABLE - 1
    with probe.keeping_coil(enable) as was_open:
        if was_open:
            raise Skip("another host has the API window open")
        if opened:
            probe.write(write_coil(enable, 1))
        yield


def _opens(fields: Fields) -> Test:
    def compare(probe: Probe, reverse: bool) -> None:
        seconds = fields.parameters.values(probe, _API_TIME_LEFT, reverse=reverse)[0]
        if not 1 <= seconds <= 30:
            raise Mismatch("the time left", "1 to 30 s", seconds)

    def test(probe: Probe) -> None:
        reverse = fields.parameters_reversed(probe)
        with _api_window(probe, fields, opened=True):
            probe.retry(lambda: compare(probe, reverse))

    return test


def _not_taken(fields: Fields, opened: bool) -> Test:
    """Make a test that a parameter's write is answered but has no effect.

    It writes the density of a fluid that is not in use, in case the write does take effect.
    """
    field = fields.parameters

    def test(probe: Probe) -> None:
        fluid = field.values(probe, _FLUID, reverse=fields.parameters_reversed(probe))[0]
        point = _CRUDE_DENSITY if fluid == _JET else _JET_DENSITY
        with _api_window(probe, fields, opened), _keeping(probe, field, point) as before:
            densities = (600, 601) if opened else (800, 801)  # outside and inside both ranges
            data = next(d for d in (_float(probe, fields, n) for n in densities) if d != before)
            _put(probe, field, point, data)
            probe.settle()
            _expect_parameter(probe, field, point, before)

    return test
