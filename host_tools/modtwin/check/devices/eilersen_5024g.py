"""Eilersen 5024G: the protocol description and appendices D and E of its Modbus TCP manual.

The control word is never written. Each command changes the zero, the tare or the totals, or moves
material; even a stop can start a timed registration.
"""

import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from modtwin.check import common, pdu
from modtwin.check.common import gets
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.pdu import read, words, write_many
from modtwin.check.probe import Probe
from modtwin.check.suite import Check, Suite, Test
from modtwin.maps.catalog import Model

SETTINGS = ()

_REFERENCE, _RESPONSE, _STATUS, _END = 5, 7, 11, 14  # registers
_UNMAPPED = 0x7000
_PING = read(_STATUS)

_NONE, _READ, _CHANGE_WORD, _CHANGE_DOUBLE, _RESERVED = 0, 1, 2, 3, 200  # requests
_WORD, _DOUBLE, _REFUSED, _NOT_SERVICED = 1, 2, 3, 4  # responses
_GROSS, _NET, _COARSE_LIMIT, _UNUSED, _UNIT = 1, 2, 4, 5, 10  # parameters
_DOSING = 1 << 11 | 1 << 12
_COMMANDS = ("zero", "tare", "start", "stop", "register")


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    # fmt: off
    identity = [
        Check("M", "Registers 0 to 13 can be read at once", common.readable((0, _END - 1))),
        Check("M", "Bit 15 of the status word is always set", _always_on),
    ]
    reads = [
        Check("M, A", "The response echoes the selectors and the parameter's number", _echoes),
        Check("M", "The response code is from 0 to 4", _response_code),
        Check("M", "A command whose bit is set has one answer, and any other has none", _answers),
        Check("M", "One register, or the two of a value, can be read alone",
              common.readable((1, 1), (2, 3))),
        Check("A", "A read past register 13 gets exception 02",
              gets(2, read(_END), read(0, _END + 1))),
        Check("S", "A read of 0 or 126 registers gets exception 03",
              gets(3, read(0, 0), read(0, 126))),
        common.lacks("M, A", (1, 2, 4, 7, 8, 11, 12, 17, 20, 24, 43), 0),
        common.answers_any_unit("A", _PING),
        common.ignores_other_protocols("S", _PING),
        *common.line_rules("S", _PING),
    ]
    writes = [
        Check("M", "Function 16 changes the reference value, which nothing uses",
              common.stores(16, _REFERENCE, words(0x1234, 1), words(0x4321, 2))),
        Check("M", "A write that runs on into register 7 is answered as usual", _runs_on),
        Check("A", "A write that starts at register 7 gets exception 02",
              common.refuses_own_value(2, _RESPONSE, 16)),
        Check("A", "A write past register 13 gets exception 02",
              common.refuses_unmapped(2, write_many(_UNMAPPED, words(0)))),
        common.lacks("M, A", (5, 6, 15, 22, 23), _UNMAPPED),
        Check("M", "Selector 1 shows the gross weight, as parameter 1 has it", _selects(_GROSS)),
        Check("M", "Selector 2 shows the net weight, as parameter 2 has it", _selects(_NET)),
        Check("M", "Parameters 1 to 4, 6 to 8 and 40 to 55 are double words",
              _responds(_DOUBLE, _READ, 1, 2, 3, 4, 6, 7, 8, 40, 55)),
        Check("M", "Parameters 10, 11 and 20 to 35 are words",
              _responds(_WORD, _READ, 10, 11, 20, 35)),
        Check("M", "The unit is 0, 1 or 2", _unit),
        Check("M", "An unused parameter is refused, with error 0",
              _responds(_REFUSED, _READ, _UNUSED, 9, 12, 19, 36, 56)),
        Check("M, A", "A change of a read-only parameter is refused, with error 0",
              _responds(_REFUSED, _CHANGE_DOUBLE, _GROSS)),
        Check("A", "A reserved request gets response 4",
              _responds(_NOT_SERVICED, _RESERVED, _UNUSED)),
        Check("M, A", "A change of the coarse limit is answered with the new value", _changes),
        Check("M", "A limit out of range is refused, with error 2 in the low word", _too_high),
        Check("A", "A change of the wrong size is refused, with error 0", _wrong_size),
    ]
    # fmt: on
    return Suite(_PING, identity, reads, writes)


class _Registers(NamedTuple):
    request: int
    number: int
    control: int
    response: int
    response_number: int
    value: int
    status: int
    actual: int

    @property
    def code(self) -> int:
        return self.response & 0xFF


def _read_registers(probe: Probe) -> _Registers:
    """Read all registers in one request, so that they are from the same instant."""
    *head, value, status, actual = struct.unpack(">HH4xH4xHH4sH4s", probe.read(0, _END))
    request, number, control, response, echoed = head
    value, actual = (int.from_bytes(pdu.swapped(data), signed=True) for data in (value, actual))
    return _Registers(request, number, control, response, echoed, value, status, actual)


def _always_on(probe: Probe) -> None:
    expect("bit 15 of register 11", 1, probe.word(_STATUS) >> 15)


def _echoed(probe: Probe) -> _Registers:
    now = _read_registers(probe)
    expect("the selectors in register 7", f"{now.request >> 8:02X}", f"{now.response >> 8:02X}")
    expect("the parameter's number in register 8", now.number, now.response_number)
    return now


def _echoes(probe: Probe) -> None:
    probe.retry(lambda: _echoed(probe))


def _response_code(probe: Probe) -> None:
    if (code := _read_registers(probe).code) > _NOT_SERVICED:
        raise Mismatch("the low byte of register 7", "0 to 4", code)


def _answers(probe: Probe) -> None:
    def attempt() -> None:
        now = _read_registers(probe)
        for bit, command in enumerate(_COMMANDS):
            answers = (now.status >> 2 * bit + 1 & 3).bit_count()
            expect(f"the count of answers to {command}", now.control >> bit & 1, answers)

    probe.retry(attempt)


def _runs_on(probe: Probe) -> None:
    with probe.keeping_registers(_REFERENCE + 1) as before:
        changed = words(int.from_bytes(before) ^ 1)
        probe.write(write_many(_REFERENCE + 1, changed + probe.read(_RESPONSE)))
        common.shows(probe, _REFERENCE + 1, changed)


@contextmanager
def _parameter_channel(probe: Probe) -> Iterator[None]:
    now = _read_registers(probe)
    if now.status & _DOSING:
        raise Skip("it is dosing")
    if now.request & 0xFF not in (_NONE, _READ):
        raise Skip("register 0 holds a change request, and restoring it would repeat the change")
    with probe.keeping_registers(0, 4):
        yield


def _request(probe: Probe, code: int, number: int, value: int = 0, selector: int = 0) -> _Registers:
    """Send a parameter request, and wait for its response.

    A response does not name its request, so the previous request is cleared first.
    """

    def response(due: bool) -> _Registers:
        now = _echoed(probe)
        if bool(now.code) != due:
            expected = "a response" if due else "response 0"
            raise Mismatch(f"request {now.request & 0xFF}", expected, f"response {now.code}")
        return now

    probe.write(write_many(0, words(_NONE)))
    probe.retry(lambda: response(False))
    probe.write(write_many(0, words(selector << 8 | code, number, value, value >> 16)))
    return probe.retry(lambda: response(True))


def _expect(now: _Registers, code: int, value: int | None = None) -> None:
    subject = f"request {now.request & 0xFF} for parameter {now.number}"
    expect(subject, f"response {code}", f"response {now.code}")
    if code == _REFUSED:
        expect(subject, f"error {value or 0}", f"error {now.value & 0xFFFF}")
    elif value is not None:
        expect(subject, value, now.value)


def _responds(response: int, request: int, *numbers: int) -> Test:
    def test(probe: Probe) -> None:
        with _parameter_channel(probe):
            for number in numbers:
                # If a change is taken after all, it is to the value that was there.
                held = _request(probe, _READ, number).value if request == _CHANGE_DOUBLE else 0
                _expect(_request(probe, request, number, held), response)

    return test


def _selects(weight: int) -> Test:
    def compare(probe: Probe) -> None:
        now = _read_registers(probe)
        expect("the main actual value", now.value, now.actual)

    def test(probe: Probe) -> None:
        with _parameter_channel(probe):
            _expect(_request(probe, _READ, weight, selector=weight), _DOUBLE)
            probe.retry(lambda: compare(probe))

    return test


def _unit(probe: Probe) -> None:
    with _parameter_channel(probe):
        now = _request(probe, _READ, _UNIT)
        _expect(now, _WORD)
        if now.value & 0xFFFF > 2:
            raise Mismatch("parameter 10", "0 to 2", now.value & 0xFFFF)


@contextmanager
def _coarse_limit(probe: Probe) -> Iterator[int]:
    def get() -> int:
        now = _request(probe, _READ, _COARSE_LIMIT)
        _expect(now, _DOUBLE)
        return now.value

    def put(value: int) -> None:
        _request(probe, _CHANGE_DOUBLE, _COARSE_LIMIT, value)

    with _parameter_channel(probe), probe.keeping("parameter 4", get, put) as before:
        now = _request(probe, _CHANGE_DOUBLE, _COARSE_LIMIT, before)
        if (now.code, now.value & 0xFFFF) == (_REFUSED, 2):
            raise Skip("the coarse limit is out of range now, so it could not be put back")
        yield before


def _changes(probe: Probe) -> None:
    with _coarse_limit(probe) as before:
        value = before - 1 if before > 0 else before + 1
        _expect(_request(probe, _CHANGE_DOUBLE, _COARSE_LIMIT, value), _DOUBLE, value)
        _expect(_request(probe, _READ, _COARSE_LIMIT), _DOUBLE, value)


def _too_high(probe: Probe) -> None:
    with _coarse_limit(probe) as before:
        _expect(_request(probe, _CHANGE_DOUBLE, _COARSE_LIMIT, 0x7FFF_FFFF), _REFUSED, 2)
        _expect(_request(probe, _READ, _COARSE_LIMIT), _DOUBLE, before)


def _wrong_size(probe: Probe) -> None:
    with _coarse_limit(probe) as before:
        _expect(_request(probe, _CHANGE_WORD, _COARSE_LIMIT, before), _REFUSED, 0)
