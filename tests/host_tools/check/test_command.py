"""What `modtwin check` prints, and its status."""

import json
import signal
from xml.etree import ElementTree

from tests.support import signal_main_thread

QUICK = ("--silence", 0.01, "--timeout", 10)


def test_a_table_and_a_junit_file(cli, start, tmp_path):
    file = tmp_path / "check.xml"
    lines = cli("check", "thyro-p", "--tcp", start("thyro-p").tcp, "--junit", file, *QUICK)
    rows = [line.split(maxsplit=2) for line in lines.splitlines()]
    assert rows[0] == ["Result", "Ground", "Behaviour"]
    assert ["ok", "M", "Function 4 reads what function 3 reads"] in rows
    assert ["skipped", "M", "Function 6 changes a user parameter"] in rows
    suite = ElementTree.parse(file).find("testsuite")
    passed, skipped = (sum(row[:1] == [word] for row in rows) for word in ("ok", "skipped"))
    assert f"{passed} passed, 0 failed, {skipped} skipped ({skipped} for want of --write)" in lines
    assert int(suite.get("tests")) == len(suite.findall("testcase")) == passed + skipped
    assert int(suite.get("skipped")) == len(suite.findall("testcase/skipped")) == skipped


def test_a_failure_shows_in_each_format_and_in_the_status(command, start, relay):
    def as_specified(request, ask):
        return b"\x83\x03" if request == bytes.fromhex("03 00A0 007E") else ask(request)

    words = ("check", "mv210-204", "--tcp", relay(start("mv210-204"), as_specified).tcp, *QUICK)
    runs = [command(*words, *more) for more in ((), ("--json",), ("--junit", "-"))]
    statuses, (table, as_json, as_junit), errors = zip(*runs, strict=True)
    assert (statuses, errors) == ((1, 1, 1), ("", "", ""))
    behaviour = "A read of 126 registers gets exception 02, not the specification's 03"
    request = "function 3 at 160 (03 00 A0 00 7E)"
    assert f"FAILED M {behaviour} {request} expected exception 02 got exception 03" in " ".join(
        table.split()
    )
    found = json.loads(as_json)
    row = next(row for row in found["checks"] if row["behaviour"] == behaviour)
    assert (row["result"], row["ground"], row["expected"]) == ("failed", "M", "exception 02")
    assert (row["got"], found["failed"]) == ("exception 03", 1)
    root = ElementTree.fromstring(as_junit)
    assert int(root.get("failures")) == len(root.findall(".//failure")) == found["failed"]
    assert row["detail"] in [failure.get("message") for failure in root.iter("failure")]


def test_what_could_not_be_put_back_is_named_and_ends_the_writing(command, start, relay):
    def one_write_only(request, ask):
        spent = sum(seen[0] in (6, 16) for seen in server.requests) > 1
        return bytes([request[0] | 0x80, 6]) if request[0] in (6, 16) and spent else ask(request)

    server = relay(start(), one_write_only)
    words = ("check", "mv210-202", "--tcp", server.tcp, "--write", "--json", *QUICK)
    status, output, errors = command(*words)
    assert (status, errors.count("\n")) == (1, 1)
    assert "could not be put back: register 700 was 001E" in errors
    assert "could not be put back" in json.loads(output)["checks"][-1]["detail"]


def test_ctrl_c_gives_the_report_so_far_and_status_130(command, start, relay):
    def interrupt(request, ask):
        if request[0] == 6:
            signal_main_thread(signal.SIGINT)
        return ask(request)

    twin = start("thyro-p")
    status, table, _ = command(
        "check", "thyro-p", "--tcp", relay(twin, interrupt).tcp, "--write", *QUICK
    )
    assert (status, twin.get("user_parameter0")) == (130, 0)
    assert "user parameter the run was interrupted" in " ".join(table.split())


def test_bad_input_gets_one_line(command, start, relay, tmp_path):
    twin = start()
    no_slave = relay(twin, lambda request, ask: b"\x83\x0b")
    cases = {
        "mv210-202 --unit 2 --timeout 0.1": "no reply from unit 2",
        f"mv210-202 --tcp {no_slave.tcp}": "does not reach unit 1",
        f"mv210-202 --junit {tmp_path}": "give --junit another file",
        "mv210-202 --junit - --json": "only one of",
        "mv210-202 --silence 0": "--silence must be above 0",
        "mv210-202 --set a=1": "need no setting",
        "altosonic-v --set datafield_start=1": "did you mean datafield_start1?",
        "altosonic-v --set datafield_start5=65500": "must be from 0 to 65096",
    }
    for words, complaint in cases.items():
        status, output, errors = command("check", "--tcp", twin.tcp, *words.split())
        assert (status, output, errors.count("\n")) == (1, "", 1)
        assert complaint in errors
