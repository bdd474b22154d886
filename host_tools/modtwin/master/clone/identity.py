"""Reads a device's identity, with functions 17 and 43/14."""

from dataclasses import replace

from modtwin.maps.own.notes import MAX_OBJECT_BYTES, OBJECTS
from modtwin.master.clone import Clone
from modtwin.master.clone.reader import Reader
from modtwin.master.pdu import READ_DEVICE_ID

_REPORT_SERVER_ID, _IDENTIFY = 17, 43
_BASIC, _REGULAR = 1, 2
_MORE_FOLLOWS = 0xFF


def add_identity(clone: Clone, reader: Reader) -> None:
    """Add the identity to the clone's notes, with the functions that gave it."""
    reply = reader.ask(bytes([_REPORT_SERVER_ID]))
    if isinstance(reply, bytes) and len(reply) > 2:
        functions = (*clone.notes.functions, _REPORT_SERVER_ID)
        data = reply[2:].hex().upper()
        clone.notes = replace(clone.notes, functions=functions, server_id_reply=data)
    objects = _objects(reader, _BASIC)
    objects |= _objects(reader, _REGULAR) if objects else {}
    texts = {}
    for number, raw in objects.items():
        words = raw.decode(errors="replace").split()
        text = "".join(letter for letter in " ".join(words) if letter.isprintable()).strip()
        if number < len(OBJECTS) and 0 < len(text.encode()) <= MAX_OBJECT_BYTES:
            texts[number] = text
        if texts.get(number, "").encode() != raw or not raw:
            clone.missed.append(
                f"A map cannot hold function 43's object {number} exactly: {raw!r}."
            )
    if objects:
        functions = (*clone.notes.functions, _IDENTIFY)
        clone.notes = replace(clone.notes, functions=functions, identity=tuple(texts.items()))
        clone.found.append(f"It calls itself {', '.join(texts.values())}.")


def _objects(reader: Reader, category: int) -> dict[int, bytes]:
    objects: dict[int, bytes] = {}
    first = 0
    for _ in OBJECTS:  # each may need a reply of its own
        reply = reader.ask(bytes([_IDENTIFY, READ_DEVICE_ID, category, first]))
        if isinstance(reply, int) or len(reply) < 7:
            break
        data = reply[7:]
        while len(data) >= 2 and len(data) >= 2 + data[1]:
            objects[data[0]], data = data[2 : 2 + data[1]], data[2 + data[1] :]
        if reply[4] != _MORE_FOLLOWS:
            break
        first = reply[5]
    return objects
