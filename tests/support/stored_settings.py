"""For each device, a stored setting and the requests that change and read it, from its manual."""

from typing import NamedTuple

from tests.support.sheets import METER


class Setting(NamedTuple):
    read: str  # a PDU, in hex
    default: str  # the reply from the factory
    changed: str  # and after `change`
    change: tuple[str, ...]
    undo: tuple[str, ...]
    select: tuple[str, ...] = ()  # what must come before the first `read`


def _time_zone():
    return Setting("03 F082 0001", "03 02 0000", "03 02 0078", ("06 F082 0078",), ("06 F082 0000",))


def _asm_threshold(channel):
    save = (f"06 {channel}006 0400", f"06 {channel}006 0000")
    change, undo = (f"06 {channel}105 004D", *save), (f"06 {channel}105 00C8", *save)
    return Setting(f"03 {channel}105 0001", "03 02 00C8", "03 02 004D", change, undo)


def _standard_temperature():
    open_window, save = "05 0898 FF00", "05 0814 FF00"
    change, undo = (
        (open_window, f"10 1D66 0002 04 {value}", save) for value in ("41A00000", "41700000")
    )
    return Setting("03 1D66 0002", "03 04 41700000", "03 04 41A00000", change, undo)


def _fine_limit():
    select = "10 0000 0002 04 0001 0003"
    change, undo = ((f"10 0000 0004 08 0003 0003 {n} 0000", select) for n in ("00FA", "0000"))
    return Setting("03 0009 0002", "03 04 00000000", "03 04 00FA0000", change, undo, (select,))


def _current_limit():
    return Setting("03 0100 0001", "03 02 00A0", "03 02 0064", ("06 0100 0064",), ("06 0100 00A0",))


SETTINGS = {
    "eilersen-5024g": _fine_limit(),
    str(METER): _current_limit(),
    "thyro-p": _asm_threshold(0),
    "thyro-p-mc": _asm_threshold(3),
    "altosonic-v": _standard_temperature(),
    "mv210-202": _time_zone(),
    "mv210-212": _time_zone(),
}


def send(master, requests):
    """Send each request, and check that none gets an exception."""
    assert [master.exception(request) for request in requests] == [0] * len(requests)


def store(twin, master, requests):
    """Send the requests, and return once the twin's state file in the flash has changed."""

    def states():
        names = ("/state", "/state.changes")
        files = sorted(twin.files().items())
        return [content for path, content in files if path.endswith(names) and content]

    before = states()
    send(master, requests)
    twin.wait_until(lambda: states() not in (before, []), "the twin has not saved its state")
