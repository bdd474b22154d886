"""`check` fails on what is not the device, says why, and does no harm when it goes wrong."""

import signal
import threading

import pytest
from pymodbus import ModbusDeviceIdentification

from modtwin.check import pdu
from modtwin.check.probe import Probe
from modtwin.maps.catalog import all_models
from modtwin.master.client import Master
from tests.support import SAMPLE, signal_main_thread

# For each, a quirk that a server with the same addresses and no more cannot have.
QUIRKS = {
    "mv210": "A read of 126 registers gets exception 02, not the specification's 03",
    "thyro_p": "An unassigned address in a group reads 0",
    "eilersen_5024g": "Selector 1 shows the gross weight, as parameter 1 has it",
    "altosonic_v": "An unknown function sets system message 55",
    "sample_device": "A value out of range gets exception 03, and is not taken",
}


def failed(report):
    return {r.check.behaviour: r.mismatch for r in report.results if r.outcome == "failed"}


@pytest.mark.parametrize("model", [*all_models().values(), SAMPLE], ids=lambda model: model.name)
def test_it_fails_on_a_pymodbus_server_with_the_same_addresses(model, plain_server, check):
    options = {"spare_register": "trim"} if model is SAMPLE else {}
    report = check(model, tcp=plain_server(model), write=True, silence=0.01, **options)
    assert report.results[0].outcome == "passed"
    assert QUIRKS[model.folder.name] in failed(report)
    assert any(b.endswith("get exception 01") and " 7, " in f" {b}" for b in failed(report))
    assert report.left_changed == []


def test_a_server_that_takes_a_fifth_connection_is_no_mv210(plain_server, check):
    server = plain_server(all_models()["mv210-202"])
    (mismatch,) = failed(check("mv210-202", tcp=server, only="four conn", silence=10)).values()
    assert (mismatch.expected, mismatch.got) == ("4", "5")


def test_pymodbus_passes_the_checks_of_the_optional_functions(plain_server, check):
    names = {"VendorName": "Acme", "ProductCode": "P7", "MajorMinorRevision": "1.2"}
    server = plain_server(SAMPLE, identity=ModbusDeviceIdentification(info_name=names))
    for words in ("Function 8", "Function 17", "Function 22", "Function 23", "gives the vendor"):
        (result,) = check(SAMPLE, tcp=server, write=True, only=words).results
        assert result.outcome == "passed", result.detail
    assert result.detail == "Acme, P7, 1.2"


@pytest.mark.parametrize(
    ("device", "taken_for"),
    [
        ("thyro-p", "eilersen-5024g"),
        ("thyro-p", "thyro-p-mc"),
        ("mv210-202", "mv210-212"),
        ("eilersen-5024g", "altosonic-v"),
    ],
)
def test_nothing_is_written_to_another_device(device, taken_for, start, relay, check):
    server = relay(start(device))
    report = check(taken_for, tcp=server.tcp, write=True, silence=0.01)
    assert failed(report)
    assert "may be another device" in report.results[-1].detail
    assert {request[0] for request in server.requests}.isdisjoint({5, 6, 15, 16, 21, 22, 23})


def reading(address, data, function=3):
    """Simulate a device that has this data at this address."""

    def tamper(request, ask):
        reply = ask(request)
        offset = 2 * (address - int.from_bytes(request[1:3]))
        if reply and reply[0] == function and 0 <= offset < len(reply) - 2:
            new = bytes.fromhex(data)
            return (reply[: 2 + offset] + new + reply[2 + offset + len(new) :])[: len(reply)]
        return reply

    return tamper


def answering(start, reply):
    """Simulate a device that gives this reply to the requests with this start."""
    return lambda request, ask: (
        bytes.fromhex(reply) if request.startswith(bytes.fromhex(start)) else ask(request)
    )


def forgetting(request, ask):
    """Simulate a device that confirms each write, and stores none."""
    if request[0] in (5, 6, 15, 16):
        return request[:5]
    return ask(request)


FAULTS = {
    "mv210-202": [
        ("Each setting", reading(900, "0009"), "10 to 3600", "9"),
        ("low word first", reading(28, "FFFF FF00"), "one such as 255.255.255.0", "255.0.255.255"),
        ("Text has", reading(0xF040, "312E 3000"), "no NUL inside it", r"'.1\x000'"),
        ("no bit past", reading(51, "0000 0010"), "at most 0xfffff", "0x100000"),
        ("reset registers", reading(243, "0000"), "1", "0"),
        ("Function 4", reading(32, "0007", function=4), "2", "7"),
        ("no parameter gets", answering("03 00C8 0001", "03 02 0000"), None, None),
        ("wrong length", answering("03 0033 0002 00", "83 03"), "no reply", "exception 03"),
        ("Function 6 changes", forgetting, "003C", "001E"),
        ("out of range", forgetting, "exception 03", "the reply 06 02 BC 00 3D"),
    ],
    "thyro-p": [
        ("one word order", reading(0x380, "0001 0001"), "0 to 65535", "65537"),
        ("4 of inputs", reading(0x4E, "001F"), "at most 0xf", "0x1f"),
        ("125 registers", answering("03 0020 007D", "83 03"), "250 bytes of data", "exception 03"),
        ("reads 0", reading(0x3BF, "FFFF"), "0", "65535"),
    ],
    "eilersen-5024g": [
        ("echoes the selectors", reading(8, "0001"), "0", "1"),
        ("from 0 to 4", reading(7, "0005"), "0 to 4", "5"),
        ("one answer", reading(11, "8020"), "0", "1"),
        ("Selector 2", reading(12, "0001 0000"), "0", "1"),
        ("The unit", reading(9, "0003"), "0 to 2", "3"),
        ("unused parameter", reading(9, "0002"), "error 0", "error 2"),
    ],
    "altosonic-v": [
        ("time and a date", reading(3036, "000D"), "1 to 12", "13"),
        ("states that exist", reading(3020, "0004"), None, "4"),
        ("floats agree", reading(3002, "0096"), "149 to 151", "1500"),
        ("longs agree", reading(5004, "0000 0001"), "13999 to 14001", "1"),
        ("doubles agree", reading(6008, "0000 0000"), "13999 to 14001", "0"),
        ("totals are", reading(5016, "0005 0005"), "327684 to 327686", "0"),
        ("API parameters", reading(7510, "4480 0000"), "653 to 770", "1024"),
        ("reserved point", reading(3039, "0001"), "0", "1"),
        ("message 58", reading(3025, "0038"), "58", "56"),
        ("opens the API window", forgetting, "1 to 30 s", "0.0"),
        ("Function 5 changes", forgetting, "1", "0"),
    ],
    SAMPLE: [
        ("Function 1 fills", answering("01 0013 0001", "01 01 05"), "0", "2"),
        ("gives the vendor", answering("2B", "2B 0E 01 01 00 00 01 00 01 41"), "[0, 1, 2]", "[0]"),
        ("gives the vendor", answering("2B", "2B 0E 01 01 00 00 01 00 02 41"), None, None),
        ("Function 23", answering("17", "17 02 1234"), "the reply 17 02 00 00", None),
    ],
}


@pytest.mark.parametrize("device", FAULTS, ids=lambda device: getattr(device, "name", device))
def test_one_departure_fails_its_check_with_what_was_due_and_what_came(device, start, relay, check):
    twin = start(device)
    for words, tamper, expected, got in FAULTS[device]:
        report = check(device, tcp=relay(twin, tamper).tcp, write=True, only=words)
        assert len(failed(report)) == 1, words
        (mismatch,) = failed(report).values()
        assert mismatch.expected == (expected or mismatch.expected), words
        assert mismatch.got == (got or mismatch.got), words


@pytest.mark.parametrize(
    ("size", "past_end", "beyond_end", "faults"),
    [(48, 4, 3, 0), (46, 4, 3, 1), (48, 2, 3, 1), (48, 2, 2, 2)],
)
def test_a_log_files_end(size, past_end, beyond_end, faults, start, relay, check):
    def with_a_log(request, ask):
        if request[:6] != bytes.fromhex("14 07 06 1000") + request[5:6]:
            return ask(request)
        first, count = (2 * int.from_bytes(request[at : at + 2]) for at in (5, 7))
        if first + count > size:
            return bytes([0x94, beyond_end if first > size else past_end])
        return bytes([20, 2 + count, 1 + count, 6]) + bytes(count)

    report = check("mv210-202", tcp=relay(start(), with_a_log).tcp, only="file")
    assert len(failed(report)) == faults
    assert [r.detail for r in report.results if "no log file" in r.detail] == []


def test_a_write_that_should_have_been_refused_is_undone(start, relay, check):
    twin = start("altosonic-v")

    def always_open(request, ask):
        if request[0] != 16:
            return ask(request)
        ask(bytes.fromhex("05 0898 FF00"))
        return ask(request)

    report = check("altosonic-v", tcp=relay(twin, always_open).tcp, write=True, only="Outside its")
    (mismatch,) = failed(report).values()
    assert mismatch.got == "44 48 00 00"  # 800.0
    assert twin.get_all(["jet_density", "api_enable"]) == {"jet_density": 813.25, "api_enable": 0}


def test_a_write_whose_reply_is_lost_is_undone(start, relay, check):
    twin = start()
    server = relay(twin, lambda request, ask: ask(request) if request[0] != 6 else ask(request) * 0)
    report = check("mv210-202", tcp=server.tcp, write=True, only="6 changes", timeout=0.5)
    assert [mismatch.got for mismatch in failed(report).values()] == ["no reply"]
    assert (twin.get("safe_state_timeout"), report.left_changed) == (30, [])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_puts_back_what_was_changed(stop, start, connect, relay, check):
    twin = start("eilersen-5024g")
    wire = connect(twin)
    wire.write(0, 3, 4, 500, 0)
    wire.write(0, 1, 4, 0, 0)
    before, change = wire.read(0, 14), bytes.fromhex("10 0000 0004 08 0003 0004 01F3")
    changed = threading.Event()

    def impatient(request, ask):
        if request.startswith(change) or changed.is_set():  # again and again, from then on
            changed.set()
            signal_main_thread(stop)
        return ask(request)

    report = check("eilersen-5024g", tcp=relay(twin, impatient).tcp, write=True)
    assert report.interrupted
    assert [result.detail for result in report.results[-3:]] == ["the run was interrupted"] * 3
    assert wire.read(0, 14) == before


def test_a_device_that_falls_silent_ends_the_run(start, relay, check):
    server = relay(start(), lambda request, ask: ask(request) if len(server.requests) < 4 else None)
    report = check("mv210-202", tcp=server.tcp, timeout=0.3)
    assert [mismatch.got for mismatch in failed(report).values()] == ["no reply"]
    assert report.results[1].detail == "the device no longer answers"


@pytest.mark.parametrize(
    "write",
    [*(pdu.example(function, 0) for function in (5, 6, 15, 22, 23)), b"\x10", b"\x15", b"\x41"]
    + [pdu.diagnose(sub_function, 0) for sub_function in (1, 4, 10, 20)],
    ids=bytes.hex,
)
def test_a_check_that_may_only_read_cannot_write_by_mistake(write):
    probe = Probe(Master(None, 1), 1)
    for send in (probe.ask, probe.expect_silence):
        with pytest.raises(RuntimeError, match="may only read"):
            send(write)
