"""A PLC that writes the same block in each cycle changes nothing by that."""

import random

import pytest

from modtwin.maps.catalog import find_model
from tests.firmware.devices.every_device import (
    WORLDS,
    blocks,
    differences,
    read_block,
    snapshot,
    start_alike,
    stir,
)


@pytest.mark.parametrize("device", WORLDS)
def test_writing_every_block_back_as_it_was_read_changes_nothing(start, connect, device):
    dice, twins = random.Random(1), [start_alike(start, device) for _ in range(2)]
    reader, writer = (connect(twin) for twin in twins)
    # The ALTOSONIC V's status flags take only 0.
    writable = blocks(r for r in find_model(device).registers if r.writable and r.maximum != 0)
    for _ in range(10):
        stir(dice, device, *twins)
        if device == "altosonic-v":  # open the windows of the API data and of the clock
            for wire in (reader, writer):
                assert not wire.exception("05 0898 FF00") + wire.exception("05 08B5 FF00")
        for seconds in (0.1, 1, 6):
            for block in writable:
                head, data = read_block(writer, block)
                function = bytes([15 if block[0].table == "coil" else 16])
                assert writer.ask(function + head + data) == function + head
            # A request restarts the master timeout, and a written input its own timeout.
            read_block(reader, writable[0])
            if device == "altosonic-v":
                reader.write(7632, *reader.read(7632, 20))
            for twin in twins:
                twin.advance(seconds)
            assert differences(*map(snapshot, twins, (reader, writer))) == {}


@pytest.mark.parametrize(
    ("device", "requests"),
    [
        ("thyro-p", ["10 0000 0007 0E 2000 0000 00000000 00000000 0800"]),
        ("thyro-p", ["10 0141 0002 04 01F3 01F3", "10 0000 0004 08 1000 0000 43960000"]),
        ("thyro-p-mc", ["10 4000 0002 04 0000 0004", "10 2000 0007 0E 2000" + "0000" * 5 + "0200"]),
        ("eilersen-5024g", ["10 0000 0007 0E 0203 0003 0064 0000 0004 0000 0000"]),
        ("eilersen-5024g", ["10 0000 0007 0E 0101 0008 0000 0000 0010 0000 0000"]),
        ("mv210-202", ["10 0040 0002 04 0003 0002", "10 F07D 0003 06 1234 0000 0001"]),
        ("altosonic-v", ["0F 0898 0001 01 01", "10 1D54 0002 04 4461 0000", "05 081A FF00"]),
    ],
)
def test_a_block_that_is_written_in_each_cycle_acts_as_if_written_once(
    start, connect, device, requests
):
    twins = [start_alike(start, device) for _ in range(2)]
    once, always = (connect(twin) for twin in twins)
    for twin in twins:
        if device.startswith("mv210"):
            twin.do("pulse", input=1, hz=200)
            twin.do("pulse", input=2, hz=2)
        twin.advance(1)
    for cycle in range(20):
        for request in requests:
            assert not always.exception(request)
            assert cycle or not once.exception(request)
        for twin in twins:
            twin.advance(0.3)
        assert differences(*map(snapshot, twins, (once, always))) == {}
