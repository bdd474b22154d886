"""Advanced Energy Thyro-P: sections 5.4 to 5.6 and chapter 8 of its Modbus TCP card's manual.

No write comes near a setpoint, the function word, or a parameter that shapes the output.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from modtwin.check import common, pdu
from modtwin.check.common import gets, refuses, refuses_own_value, refuses_unmapped, stores
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.pdu import read, words, write_many, write_one
from modtwin.check.probe import Probe
from modtwin.check.suite import TCP, Check, Suite, Test
from modtwin.maps.catalog import Model
from modtwin.maps.register import Register

SETTINGS = ()

_GROUPS = (0x000, 0x020, *range(0x100, 0x3C1, 0x40))  # where each starts, and the last ends
_END = _GROUPS[-1]
_CHANNELS = (0x0000, 0x1000, 0x2000, 0x3000)
_START_UP = (0x4000, 0x4005)
_UNMAPPED = 0x7000

# Within a channel.
_ACTUAL_VALUES, _LEDS, _INPUTS, _PARAMETERS = 0x020, 0x04D, 0x04E, 0x100
_UNASSIGNED = ((0x007, 0x01F), (0x054, 0x0CF), (0x398, 0x3BF))
_AVERAGING = 0x2A4  # of the analogue outputs, 0 to 1000
_HARDWARE, _RATED_POWER, _LOGGER, _YEAR, _USER = 0x2C0, 0x2D4, 0x380, 0x386, 0x389


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    channels = list(model.channels.values())
    base = channels[0]
    ping = read(base + _YEAR)
    groups = [(at + first, at + end - 1) for at in channels for first, end in pairwise(_GROUPS)]
    outside = common.beside([*groups, _START_UP])
    absent = [at for at in _CHANNELS if at not in channels]
    parameters = [r for r in model.registers if r.address % 0x1000 >= _PARAMETERS]
    parameters += [r for r in model.registers if r.address >= _START_UP[0]]
    averaging, user = base + _AVERAGING, base + _USER

    # fmt: off
    identity = [
        Check("M", "The set values, actual values and version of each controller can be read",
              common.readable(*((at + first, at + last) for at in channels
                                for first, last in ((0, 6), (0x20, 0x53), (_YEAR, _YEAR + 2))))),
        Check("M", "The start-up parameters can be read", common.readable(_START_UP)),
        Check("M", "The version has a month and a day",
              common.in_range(r for r in parameters if r.address % 0x1000 - _YEAR in (1, 2))),
    ]
    reads = [
        Check("M", "Each 16-bit parameter is within its range",
              common.in_range(r for r in parameters if r.count == 1)),
        Check("M", "Each group can be read whole, past section 5.4's limit of 624 too",
              common.readable(*groups)),
        Check("A", "An unassigned address in a group reads 0", _unassigned(channels)),
        Check("M", "Function 4 reads what function 3 reads",
              common.same_by_function_4(base + _HARDWARE, 32)),
        Check("M", "Each 32-bit parameter is within its range, all in one word order",
              _word_order([r for r in parameters if r.count == 2], base)),
        Check("M", "There are 8 bits of LEDs and relays, and 4 of inputs", _bits(channels)),
        Check("M", "125 registers can be read at once", _reads_125(base + _ACTUAL_VALUES)),
        Check("M", "An address outside the groups gets exception 02", gets(2, *map(read, outside))),
        Check("M", "A read that runs out of the groups gets exception 02",
              gets(2, read(base + _END - 1, 2), read(_START_UP[0], 7, 4))),
        Check("M", "A controller that this model lacks gets exception 02",
              gets(2, *map(read, absent))),
        Check("M", "A read of 0 or 126 registers gets exception 03",
              gets(3, *(read(base, count, function) for count in (0, 126) for function in (3, 4)))),
        common.lacks("M", (1, 2, 7, 8, 11, 12, 17, 20, 24, 43), base),
        common.answers_any_unit("A", ping),
        common.ignores_other_protocols("S", ping),
        *common.line_rules("S", ping),
    ]
    writes = [
        Check("M", "Function 6 changes a user parameter", stores(6, user, words(1), words(2))),
        Check("M", "Function 16 changes two at once",
              stores(16, user, words(0x1234, 0xFEDC), words(0x4321, 0xCDEF))),
        *([Check("M", "Each controller has parameters of its own", _channels_independent(channels))]
          if len(channels) > 1 else []),
        Check("M", "A write to a read-only parameter gets exception 04",
              refuses_own_value(4, base + _YEAR, 6, 16)),
        Check("M", "A value out of range gets exception 04, and is not taken",
              refuses(4, averaging, 1,
                      write_one(averaging, words(1001)), write_many(averaging, words(1001)))),
        Check("M", "A refused function 16 changes nothing", _all_or_nothing(user)),
        Check("A", "A write to half of a 32-bit value gets exception 04",
              refuses_own_value(4, base + _LOGGER, 6, 16)),
        Check("M, A", "A write to an unassigned address in a group is answered as usual",
              _takes_own_value(base + _END - 1)),
        Check("M", "A write outside the groups gets exception 02",
              refuses_unmapped(2, write_one(_UNMAPPED, words(0)), write_many(_UNMAPPED, words(0)))),
        Check("M", "A write of no registers gets exception 03", gets(3, write_many(user, b""))),
        Check("M, S", "A write of 124 registers gets exception 03",
              refuses_unmapped(3, write_many(_UNMAPPED, bytes(248))), TCP),
        common.lacks("M", (5, 15, 22, 23), _UNMAPPED),
    ]
    # fmt: on
    return Suite(ping, identity, reads, writes)


def _unassigned(channels: Sequence[int]) -> Test:
    def test(probe: Probe) -> None:
        for first, last in ((at + a, at + b) for at in channels for a, b in _UNASSIGNED):
            data = probe.read(first, last + 1 - first)
            for at in range(0, len(data), 2):
                expect(f"register {first + at // 2}", 0, int.from_bytes(data[at : at + 2]))

    return test


def _word_order(registers: Sequence[Register], base: int) -> Test:
    """Make a test that finds and reports the word order.

    Either order passes, since the manual names none and the twin has a setting for it.
    """

    def test(probe: Probe) -> str:
        high = probe.registers(registers)
        low = {register: pdu.swapped(data) for register, data in high.items()}
        rated = next(r for r in registers if r.address == base + _RATED_POWER)
        # If the ranges allow both, the smaller rated power is the likelier.
        best = min(high, low, key=lambda found: (len(common.range_errors(found)), found[rated]))
        for error in common.range_errors(best):
            raise error
        if best is high:
            return "high word first, as we assume"
        return "low word first, against our assumption; a twin needs --set word_order=low"

    return test


def _bits(channels: Sequence[int]) -> Test:
    def test(probe: Probe) -> None:
        for at in channels:
            for address, highest in ((at + _LEDS, 0xFF), (at + _INPUTS, 0x0F)):
                if (value := probe.word(address)) > highest:
                    raise Mismatch(f"register {address}", f"at most {highest:#x}", f"{value:#x}")

    return test


def _reads_125(address: int) -> Test:
    def test(probe: Probe) -> None:
        probe.read(address, 125)

    return test


def _channels_independent(channels: Sequence[int]) -> Test:
    def test(probe: Probe) -> None:
        for at in channels:
            others = {other: probe.read(other + _USER) for other in channels if other != at}
            with probe.keeping_registers(at + _USER) as before:
                value = next(v for v in map(words, range(4)) if v not in (before, *others.values()))
                probe.write(write_one(at + _USER, value))
                for other, held in {at: value, **others}.items():
                    common.shows(probe, other + _USER, held)

    return test


def _all_or_nothing(user: int) -> Test:
    """Make a test that a partly refused write changes nothing.

    It starts at the version's day, which is read-only and just before the user parameters.
    """

    def test(probe: Probe) -> None:
        day, held = probe.read(user - 1), probe.word(user)
        refuses(4, user, 1, write_many(user - 1, day + words(held ^ 1)))(probe)

    return test


def _takes_own_value(address: int) -> Test:
    def test(probe: Probe) -> None:
        if probe.word(address):
            raise Skip(f"the device has something at {address}, so that is not written")
        probe.write(write_one(address, words(0)))

    return test
