"""The text of `--wire`. A mistake must be a ModtwinError, and what passes must be storable."""

import json
from contextlib import suppress

from modtwin.boards.catalog import all_boards
from modtwin.boards.wires import changed_wires, entry_for, parse_wire
from modtwin.boards.wires.pins import check_pins
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import all_models

_BOARDS, _MODELS = list(all_boards().values()), list(all_models().values())


def wires(data):
    """The first byte chooses the board and the device, and each line after it is a wire."""
    choice = data[0] if data else 0
    board, model = _BOARDS[choice % len(_BOARDS)], _MODELS[choice // len(_BOARDS) % len(_MODELS)]
    with suppress(ModtwinError):
        found = changed_wires((), data[1:].decode(errors="surrogateescape").split("\n"), ())
        check_pins(found, board, model)
        pins = [pin for wire in found for pin in wire.pins]
        assert len(set(pins)) == len(pins)
        assert set(pins) <= board.chip.pins - {board.serial.tx, board.serial.rx, *board.reserved()}
        for wire in found:
            stored = json.dumps(entry_for(wire, board, model), allow_nan=False, ensure_ascii=False)
            assert parse_wire(json.loads(stored.encode())[0]) == wire


def seeds():
    texts = (
        "load=analog:GP26,range=-5..100.5,volts=0.6..3\nstatus_word=level-out:GP22,bit=12",
        "energy=count:GPIO27,scale=1/800,debounce=10,active=high\nknob=encoder:13+14,scale=-2",
        "flow=frequency:GP1,gate=100\ndoor=level:GP0,bit=3",
        "heat=duty-out:GP13,range=0..10,hz=50\npower=frequency-out:GP22,scale=0.5,active=low",
    )
    return [bytes([choice]) + text.encode() for text in texts for choice in range(0, 48, 5)]
