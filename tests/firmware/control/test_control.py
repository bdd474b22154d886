"""The messages of docs/control.md, on a bare socket."""

import json

import pytest

from modtwin import ModtwinError, Twin
from tests.support.wires import open_socket


@pytest.fixture(params=[None, "cpython"])
def channel(request, start, cleanup):
    connection = cleanup.enter_context(open_socket(start(runtime=request.param).control))
    connection.settimeout(10)
    return cleanup.enter_context(connection.makefile("rwb"))


def say(channel, request):
    channel.write((request if isinstance(request, bytes) else json.dumps(request).encode()) + b"\n")
    channel.flush()
    return json.loads(channel.readline())


def test_get_set_and_do(channel):
    pulse = {"op": "do", "action": "pulse", "args": {"input": 9, "hz": "2.5", "count": 4}}
    assert say(channel, {"id": "a", **pulse}) == {"id": "a", "ok": True, "result": None}
    assert say(channel, {"op": "set", "values": {"di2": True, "counter9": "0x10"}})["ok"]
    assert say(channel, {"op": "do", "action": "advance", "args": {"seconds": 2}})["ok"]
    reply = say(channel, {"id": 7, "op": "get", "names": ["counter9", "input_mask", "fault_led"]})
    assert reply["result"] == {"counter9": 20, "input_mask": 2, "fault_led": "off"}


MISTAKES = [
    (b'{"op": ', "one JSON object"),
    (b"[1]", "one JSON object"),
    (b'{"op": "\xff\xfe"}', "one JSON object"),
    (b"[" * 3000, "one JSON object"),
    (b"x" * 100_000, "at most 4096 bytes"),
    ({}, '"op" must be text'),
    ({"op": "fly"}, "unknown op 'fly'"),
    ({"op": "get", "names": "di1"}, "list of names"),
    ({"op": "get", "names": [[]]}, "list of names"),
    ({"op": "get", "names": ["di21"]}, "unknown name 'di21'; this device has di1 to di20"),
    ({"op": "get", "names": ["di0"]}, "unknown name"),
    ({"op": "get", "names": ["di"]}, "unknown name"),
    ({"op": "get", "names": [""]}, "unknown name"),
    ({"op": "get", "names": ["mode1\nmode2"]}, "unknown name"),
    (b'{"op": "set", "values": {1: 2}}', "object"),
    ({"op": "do", "action": "advance", "args": {"seconds": "."}}, "seconds must be a number"),
    ({"op": "set", "values": []}, "must be an object"),
    ({"op": "set", "values": {"di1": 2}}, "di1 must be 0 or 1, not 2"),
    ({"op": "set", "values": {"mode1": 4}}, "from 0 to 3"),
    ({"op": "set", "values": {"mode1": 1.5}}, "whole number"),
    ({"op": "set", "values": {"mode1": None}}, "whole number"),
    (b'{"op": "set", "values": {"mode1": 1e999}}', "whole number"),
    ({"op": "set", "values": {"counter1": 2**32}}, "from 0 to 4294967295"),
    ({"op": "set", "values": {"gateway": "1.2.3"}}, "IPv4 address"),
    ({"op": "set", "values": {"mac_address": "1:2:3:4:5:100"}}, "MAC address"),
    ({"op": "set", "values": {"device_name": "x" * 33}}, "at most 32 characters"),
    ({"op": "set", "values": {"device_name": "漢"}}, "character set"),
    ({"op": "set", "values": {"fault_led": "on"}}, "cannot be set"),
    ({"op": "set", "values": {"input_mask": 1}}, "cannot be set"),
    ({"op": "do", "action": "pulse", "args": {"input": 1}}, "pulse needs hz="),
    ({"op": "do", "action": "pulse", "args": {"input": 1, "hz": 0}}, "hz must be a number"),
    ({"op": "do", "action": "pulse", "args": {"input": 1, "hz": "nan"}}, "hz must be a number"),
    ({"op": "do", "action": "pulse", "args": {"input": 21, "hz": 1}}, "from 1 to 20"),
    ({"op": "do", "action": "stop", "args": {"pin": 1}}, "unknown argument 'pin'"),
    ({"op": "do", "action": "turn", "args": {"input": 4, "hz": 1, "count": 1}}, "3, 5, 7"),
    ({"op": "do", "action": "advance", "args": {"seconds": -1}}, "seconds must be a number"),
]


def test_each_mistake_is_named_and_the_channel_goes_on(channel):
    for request, words in MISTAKES:
        reply = say(channel, request)
        assert not reply["ok"]
        assert words in reply["error"], str(request)[:80]
    assert say(channel, {"op": "info"})["result"]["device"] == "mv210-202"


DEEP = b"[" * 1900 + b"]" * 1900  # MicroPython can read it, but not print it


@pytest.mark.parametrize(
    "line",
    [
        b'{"op": "info", "device": %s}' % DEEP,
        b'{"op": "set", "values": {"di1": %s}}' % DEEP,
        b'{"op": "do", "action": "advance", "args": {"seconds": %s}}' % DEEP,
        rb'{"op": "get", "names": ["\ud800"]}',
    ],
    ids=["deep device", "deep flag", "deep number", "half a character"],
)
def test_odd_json_is_a_mistake_and_no_fault_of_the_firmware(channel, line):
    assert not say(channel, line)["ok"]
    assert say(channel, {"op": "info"})["result"]["errors"] == 0


def test_a_set_with_one_wrong_value_changes_nothing(channel):
    assert not say(channel, {"op": "set", "values": {"di1": 1, "mode1": 9, "di2": 1}})["ok"]
    assert say(channel, {"op": "get", "names": ["input_mask"]})["result"] == {"input_mask": 0}


def test_pipelined_requests_wait_for_a_slow_reader(channel):
    channel.write(b"".join(b'{"op": "names", "id": %d}\r\n\n' % number for number in range(500)))
    channel.flush()
    assert [json.loads(channel.readline())["id"] for _ in range(500)] == list(range(500))


def test_a_connection_that_opens_with_another_protocol_is_dropped(start):
    twin = start()
    with open_socket(twin.control) as browser:
        browser.sendall(b'POST / HTTP/1.1\r\n\r\n{"op": "set", "values": {"di1": 1}}\n')
        assert b"control port" in browser.makefile("rb").read()
    assert twin.get("di1") == 0


def test_the_seventeenth_client_is_told_of_the_limit(start, cleanup):
    twin = start()
    for _ in range(15):
        cleanup.enter_context(Twin.connect(twin.control))
    with pytest.raises(ModtwinError, match="16 clients"):
        Twin.connect(twin.control)
