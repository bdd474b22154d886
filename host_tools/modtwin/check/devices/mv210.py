"""akYtec MV210: tables 5.4 to 5.9 of its manual."""

import time
from collections.abc import Mapping

from modtwin.check import common, pdu
from modtwin.check.common import Block, gets, refuses, refuses_unmapped, stores
from modtwin.check.outcomes import Mismatch, Skip, expect
from modtwin.check.pdu import file_request, read, records, words, write_many, write_one
from modtwin.check.probe import Probe
from modtwin.check.suite import TCP, Check, Suite, Test
from modtwin.maps.catalog import Model

SETTINGS = ()

_MASKS = (28, 22)  # the subnet mask in use, and the one for the next start
_INPUT_MASK, _MODES, _DEBOUNCE, _GATES, _VALUES, _RESETS = 51, 64, 96, 128, 160, 224
_SAFE_STATE, _BATTERY, _LOG_INTERVAL, _LAST_FILE = 700, 801, 900, 903
_UPTIME, _NEW_TIME, _SAVE_TIME, _ZONE = 0xF07B, 0xF07D, 0xF07F, 0xF082
_STRINGS = {0xF000: 16, 0xF010: 16, 0xF020: 16, 0xF030: 16, 0xF040: 8, 0xF048: 8, 0xF084: 16}
_UNMAPPED = 0x7000

_FIRST_FILE = 4096
_NO_FILE = _FIRST_FILE + 2000  # there are at most 1000
_LAST_RECORD = 9999
_ENCODER = 4
_PING = read(_INPUT_MASK, 2)


def suite(model: Model, settings: Mapping[str, str]) -> Suite:
    inputs, has_modes = model.options["inputs"], model.options["additional_modes"]
    modes: list[Block] = [(_MODES, _MODES + 7), (_GATES, _GATES + 7)]
    mask: Block = (_INPUT_MASK, _INPUT_MASK + 1)
    filters: Block = (_DEBOUNCE, _DEBOUNCE + inputs - 1)
    values: Block = (_VALUES, _VALUES + 2 * inputs - 1)
    resets: Block = (_RESETS, _RESETS + inputs - 1)
    of_inputs = [mask, filters, values, resets, *(modes if has_modes else [])]
    # For a model with no modes, the two manuals agree only on the values and resets from DI9 on.
    doubtful = [] if has_modes else [filters, (_VALUES, _VALUES + 15), (_RESETS, _RESETS + 7)]
    skipped = 0 if has_modes else 8
    certain = [mask, (_VALUES + 2 * skipped, values[1]), (_RESETS + skipped, resets[1])]
    network: list[Block] = [(12, 15), (20, 32)]
    module: list[Block] = [(at, at) for at in (_SAFE_STATE, _BATTERY, _LOG_INTERVAL)]
    module += [(0xF000, 0xF04F), (_UPTIME, _ZONE), (0xF084, 0xF093)]
    module += [(0xF0B4, 0xF0B5), (0xF100, 0xF102)]
    log: Block = (_LOG_INTERVAL + 1, _LAST_FILE)
    holes = [read(at) for at in common.beside([*of_inputs, *network, *module, log])]
    assumed = [r for r in model.registers if any(a <= r.address <= b for a, b in doubtful)]
    in_manual = [r for r in model.registers if r.address <= _LOG_INTERVAL and r not in assumed]
    from_field = [r for r in model.registers if r.address > _LOG_INTERVAL]

    # fmt: off
    identity = [
        Check("M", f"The mask, and the filters, values and resets of {inputs} inputs can be read",
              common.readable(filters, *certain)) if has_modes else
        Check("M", f"The mask, and the values and resets of DI9 to DI{inputs} can be read",
              common.readable(*certain)),
        Check("M", "The network settings can be read", common.readable(*network)),
        Check("M", "The module's identity, clock and state can be read", common.readable(*module)),
        Check("M", "Each setting is within its range", common.in_range(in_manual)),
    ]
    reads = [
        Check("M", "DI1 to DI8 have a mode and a gate", common.readable(*modes)) if has_modes else
        Check("M, A", "No input has a mode or a gate: exception 02",
              gets(2, read(_MODES), read(_GATES))),
        *([Check("A", "The filters, and the values and resets of DI1 to DI8 can be read",
                 common.readable(*doubtful)),
           Check("A", "Those filters and resets are within their ranges", common.in_range(assumed))]
          if doubtful else []),
        Check("F", "The log's count, size and last file can be read", common.readable(log)),
        Check("F", "The log's settings and the time zone are within their ranges",
              common.in_range(from_field)),
        Check("M", "Function 4 reads what function 3 reads", common.same_by_function_4(20, 13)),
        Check("F", "A 32-bit value has its low word first", _low_word_first),
        Check("F", "Text has its first character in the low byte, and is padded with NUL", _text),
        *([Check("M", "The mask has no bit past the last input", _mask_fits(inputs))]
          if inputs < 32 else []),
        Check("M, F", "The reset registers read 1", _resets_read_1(range(skipped, inputs))),
        *([Check("A", "Both inputs of an encoder show its value", _encoders)] if has_modes else []),
        Check("A", "Register 0xF07B counts milliseconds", _counts_milliseconds),
        Check("A", "Part of a longer value can be read", common.readable((_VALUES + 1,) * 2)),
        Check("M, F", "An address with no parameter gets exception 02", gets(2, *holes)),
        Check("M, F", "A read that runs into such an address gets exception 02",
              gets(2, read(12, 10), read(_SAFE_STATE, 2, 4))),
        Check("M", "A read of 126 registers gets exception 02, not the specification's 03",
              gets(2, read(_VALUES, 126), read(_VALUES, 126, 4))),
        Check("A", "A read of no registers gets exception 03", gets(3, read(_VALUES, 0))),
        common.lacks("M", (1, 2, 7, 8, 11, 12, 17, 24, 43), _INPUT_MASK),
        Check("M", "A request of the wrong length gets no reply", common.ignored(_PING + b"\0")),
        common.ignores_other_protocols("M", _PING),
        common.ignores_other_units("M", _PING, TCP),
        Check("F", "On TCP, unit id 255 gets no reply either", _ignores_255, TCP),
        *common.line_rules("M", _PING),
        Check("M", "It serves four connections at once, and no fifth",
              common.serves_connections(4, _PING), TCP),
        Check("M", "Function 20 with a byte count under 7 gets exception 01",
              gets(1, file_request(20, records(_FIRST_FILE, 0, 1)[:6]))),
        Check("M", "Function 20 with a reference type other than 6 gets exception 02",
              gets(2, file_request(20, records(_FIRST_FILE, 0, 1, reference_type=5)))),
        Check("M", "A file that does not exist gets exception 02",
              gets(2, file_request(20, records(_NO_FILE, 0, 1)))),
        Check("M", "A record number past 9999 gets exception 04", _asks_too_much((10_000, 1))),
        Check("M", "More than 122 records get exception 04", _asks_too_much((0, 123))),
        Check("M", "More than 250 bytes in all get exception 04", _asks_too_much((0, 70), (0, 70))),
        Check("M", "The last log file can be read, and has whole blocks of 8 bytes", _whole_blocks),
        Check("M", "A read that runs past a file's end gets exception 04", _runs_past_end),
        Check("M", "A read that starts beyond a file's end gets exception 03", _starts_past_end),
    ]
    writes = [
        Check("M", "Function 6 changes a setting", stores(6, _SAFE_STATE, words(60), words(59))),
        Check("M", "Function 16 changes a 32-bit setting",
              _unless_saving(stores(16, _NEW_TIME, words(0x1234, 0x2F00), words(0x4321, 0x2F01)))),
        Check("M, F", "The time zone can be negative", stores(6, _ZONE, words(-60), words(-120))),
        Check("M", "A value out of range gets exception 03",
              refuses(3, _SAFE_STATE, 1,
                      write_one(_SAFE_STATE, words(61)), write_many(_SAFE_STATE, words(61)))),
        Check("M", "Function 6 on a 32-bit parameter gets exception 02",
              _unless_saving(refuses(2, _NEW_TIME, 2, write_one(_NEW_TIME, words(1))))),
        Check("M", "Function 16 on part of a parameter gets exception 03",
              _unless_saving(refuses(3, _NEW_TIME, 2, write_many(_NEW_TIME, words(1)),
                                     write_many(_NEW_TIME + 1, words(1))))),
        Check("M", "A write to a read-only parameter gets exception 02",
              common.refuses_own_value(2, _BATTERY, 6, 16)),
        Check("M", "A write to an address with no parameter gets exception 02",
              refuses_unmapped(2, write_one(_UNMAPPED, words(0)), write_many(_UNMAPPED, words(0)))),
        Check("A", "A refused function 16 changes nothing",
              refuses(2, _ZONE, 1, write_many(_ZONE, words(15, 0)))),
        Check("M", "A write of 124 registers gets exception 02, not the specification's 03",
              refuses_unmapped(2, write_many(_UNMAPPED, bytes(248))), TCP),
        common.lacks("M", (5, 15, 22, 23), _UNMAPPED),
        # Never to a file that exists: if the module took it, the log would be spoilt.
        Check("M", "Function 21 with a byte count under 9 gets exception 01",
              gets(1, file_request(21, records(_NO_FILE, 0, 1) + b"\0"))),
        Check("M", "Function 21 with a reference type other than 6 gets exception 02",
              gets(2, file_request(21, records(_NO_FILE, 0, 1, reference_type=5) + words(0)))),
        Check("M", "A write to a file that does not exist gets exception 04",
              gets(4, file_request(21, records(_NO_FILE, 0, 1) + words(0)))),
    ]
    # fmt: on
    return Suite(_PING, identity, reads, writes)


def _long(probe: Probe, address: int) -> int:
    return int.from_bytes(pdu.swapped(probe.read(address, 2)))


def _low_word_first(probe: Probe) -> None:
    """Check the word order by a subnet mask, which is ones and then zeros in only one order."""
    for address in _MASKS:
        mask = _long(probe, address)
        if mask >> 16 != mask & 0xFFFF:
            if "01" in f"{mask:032b}":
                dotted = ".".join(map(str, mask.to_bytes(4)))
                raise Mismatch(f"the subnet mask at {address}", "one such as 255.255.255.0", dotted)
            return
    raise Skip("it has no subnet mask, which would show the order")


def _text(probe: Probe) -> None:
    """Check the byte order of text.

    In the wrong order, text of an odd length has a NUL before its last character.
    """
    lengths = []
    for address, quantity in _STRINGS.items():
        data = probe.read(address, quantity)
        text = bytes(data[at ^ 1] for at in range(len(data))).rstrip(b"\0")
        if b"\0" in text:
            shown = repr(text.decode("cp1251", errors="replace"))
            raise Mismatch(f"the text at {address}", "no NUL inside it", shown)
        lengths.append(len(text))
    if not any(length % 2 for length in lengths):
        raise Skip("no text has an odd length, which would show the order")


def _mask_fits(inputs: int) -> Test:
    def test(probe: Probe) -> None:
        if (mask := _long(probe, _INPUT_MASK)) >> inputs:
            raise Mismatch("the input mask", f"at most {(1 << inputs) - 1:#x}", f"{mask:#x}")

    return test


def _resets_read_1(inputs: range) -> Test:
    def test(probe: Probe) -> None:
        data = probe.read(_RESETS + inputs.start, len(inputs))
        for at, index in enumerate(inputs):
            expect(f"the reset of DI{index + 1}", 1, int.from_bytes(data[2 * at : 2 * at + 2]))

    return lambda probe: probe.retry(lambda: test(probe))


def _encoders(probe: Probe) -> None:
    modes = [probe.word(_MODES + at) for at in range(8)]
    pairs = [at for at in (2, 4, 6) if _ENCODER in modes[at : at + 2]]
    if not pairs:
        raise Skip("no input is in mode 4")
    for at in pairs:
        data = pdu.swapped(probe.read(_VALUES + 2 * at, 4))
        expect(f"the value of DI{at + 2}", int.from_bytes(data[:4]), int.from_bytes(data[4:]))


def _counts_milliseconds(probe: Probe) -> None:
    def attempt() -> None:
        start = time.monotonic()
        first = _long(probe, _UPTIME)
        time.sleep(0.15)
        counted = (_long(probe, _UPTIME) - first) % 2**32
        max_ms = round(1000 * (time.monotonic() - start)) + 50  # it may move in steps
        if not counted:
            raise Skip("it stands still, as on a twin with a manual clock")
        if not 100 <= counted <= max_ms:
            raise Mismatch("its rise between two reads", f"100 to {max_ms}", counted)

    probe.retry(attempt)


def _ignores_255(probe: Probe) -> None:
    if probe.unit == 255:
        raise Skip("that is its own unit id")
    probe.expect_silence(_PING, 255)


def _unless_saving(test: Test) -> Test:
    def guarded(probe: Probe) -> str | None:
        if probe.word(_SAVE_TIME):
            raise Skip("save_time is 1, so a new time would set the clock")
        return test(probe)

    return guarded


def _read_file(file: int, first: int, count: int) -> bytes:
    return file_request(20, records(file, first, count))


def _last_file(probe: Probe) -> tuple[int, bool]:
    """Return the last log file's number, and whether it has anything to read."""
    file = min(_FIRST_FILE + probe.word(_LAST_FILE), 0xFFFF)
    return file, probe.exception(_read_file(file, 0, 1)) not in (2, 4)


def _asks_too_much(*spans: tuple[int, int]) -> Test:
    def test(probe: Probe) -> None:
        file, exists = _last_file(probe)
        request = file_request(20, b"".join(records(file, *span) for span in spans))
        # The manual does not say which of two faults is named.
        probe.expect_exception(request, *((4,) if exists else (4, 2)))

    return test


def _log_file(probe: Probe) -> tuple[int, int]:
    """Return the last log file's number and its count of records. It may grow at any time."""
    file, exists = _last_file(probe)
    if not exists:
        raise Skip("it has no log file yet")
    head = probe.data(_read_file(file, 0, 1), 4)[:2]
    expect("the length and reference type of a record", "03 06", pdu.show_bytes(head))
    there, missing = 0, _LAST_RECORD + 1
    while missing - there > 1:
        middle = (there + missing) // 2
        if probe.exception(_read_file(file, middle, 1)):
            missing = middle
        else:
            there = middle
    return file, missing


def _whole_blocks(probe: Probe) -> None:
    def attempt() -> None:
        file, count = _log_file(probe)
        if count % 4:
            raise Mismatch(f"the size of file {file}", "a multiple of 8 bytes", 2 * count)

    probe.retry(attempt)


def _runs_past_end(probe: Probe) -> None:
    def attempt() -> None:
        file, count = _log_file(probe)
        probe.expect_exception(_read_file(file, count - 1, 2), 4)

    probe.retry(attempt)


def _starts_past_end(probe: Probe) -> None:
    probe.expect_exception(_read_file(_log_file(probe)[0], _LAST_RECORD, 1), 3)
