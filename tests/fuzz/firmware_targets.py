"""What reaches the firmware from outside: frames, requests, replies, control lines and files."""

import json
import struct
import zlib
from contextlib import suppress
from functools import cache

from modtwin.core.line import Line
from modtwin.maps.catalog import find_model
from storage.state import BadState
from tests.fuzz.dice import Dice
from tests.fuzz.rig import Rig
from tests.support.mixed_requests import MixedRequests, is_reply_to, one_model_of_each_device
from tests.support.wires import ascii_frame, rtu_frame, tcp_frame
from world.errors import UsageError

MODELS = one_model_of_each_device()
_requests_for = cache(MixedRequests)

_FRAMES = {"tcp": tcp_frame, "rtu": rtu_frame, "ascii": ascii_frame, "rtu_over_tcp": rtu_frame}
_ECHO = "08 0000 A55A"
_NUMBERS = (
    *(0, 1, 2, 3, 5, 9, 10, 100, 1000, 65535, 65536, -1, 10**6, 10**9, 2**32, 2**64, 10**400),
    *(0.5, 0.001, 1e-7, 1e-320, -0.0, 3.4e38, -3.4e38, 1e308, float("inf"), float("nan")),
)
_VALUES = (
    *_NUMBERS,
    *("", ".", "-", "1e3", "0x10", "--1", "1_0", "²", "٣", "nan", "on", "é" * 70, "\ud800", "\0"),
    *("low", "master", "swapped", "1.2.3.4", "delay", "split", "noise", "exception", "duplicate"),
    *("short", "drip", "stale"),
    *(None, True, [], [1], {}, {"a": 1}),
)
_FAULTS = ("bad_checksum", "wrong_unit", "truncate", "noise", "split", "duplicate", "exception")
_BLANK = find_model("blank")
_NAME_PARTS = (
    *("holding", "input", "coil", "discrete", ":", "_", " ", "-", "0", "7", "0x", "65535", "٣"),
    *(":float32", ":float64", ":int64", ":int16", ":bool", ":cdab", ":badc", "é"),
)
_SECONDS = (0, 0.01, 0.04, 0.5, 2, 31)


def framer(kind, data):
    """Whatever came before, a request that follows a silence or a new connection is answered."""
    dice, model, frame = Dice(data), MODELS["meter"], _FRAMES[kind]
    with Rig(model) as rig:
        server = rig.serve_tcp(kind != "tcp") if "tcp" in kind else None
        if server:
            pipe = server.connect()
        else:
            gap, strict, echo = dice.choice((0, 20)), dice.randrange(2), dice.randrange(2)
            pipe = rig.serve_serial(Line(kind, 19200, "8N1", gap, bool(strict), bool(echo)))
        if dice.randrange(2):
            rig.plant.tap().traffic(0, 1000)
        if dice.randrange(4) == 3:
            _mistaken(rig.twin.device.world.do, "fault", {"kind": dice.choice(_FAULTS)})
        while dice:
            if dice.randrange(2):
                part = dice.randbytes(dice.randrange(256) * dice.choice((1, 1, 1, 3)))
            else:
                part = frame(_requests_for(model).draw(dice), dice.choice((1, 1, 1, 0, 2)))
            cut = dice.randrange(256)
            rig.send(pipe, part[:cut], dice.choice((0, 0, 1000, 3000)))
            rig.send(pipe, part[cut:], dice.choice((0, 3000, 3000, 30_000)))
        rig.twin.device.world.do("clear_faults", {})
        if not server:
            rig.sleep(1_000_000)  # ASCII's timeout
            rig.send(pipe, b"", 30_000)
            for _ in rig.plant.tap().pending:  # each split reply has a pause
                rig.send(pipe, b"", 80_000)
            rig.send(pipe, b"", 100_000)
        pipe = server.connect() if server else pipe
        assert rig.send(pipe, frame(_ECHO), 30_000) == frame(_ECHO)


def udp(data):
    """Only a datagram that is one whole frame gets a reply, and it spoils no later one."""
    dice, model = Dice(data), MODELS["meter"]
    with Rig(model) as rig:
        port, world = rig.serve_udp(), rig.twin.device.world
        if dice.randrange(2):
            rig.plant.tap().traffic(0, 1000)
        fault = dice.choice((None, None, *_FAULTS[1:], "short", "stale"))
        if fault:
            world.do("fault", {"kind": fault})
        while dice:
            datagram = tcp_frame(_requests_for(model).draw(dice), dice.choice((1, 1, 0, 2)))
            if dice.randrange(2):
                at, noise = dice.randrange(16), dice.randbytes(dice.choice((0, 1, 2, 300)))
                datagram = datagram[:at] + noise + datagram[at + dice.choice((0, 1, 2, 300)) :]
            replies = rig.send(port, [datagram], 60_000 if fault else 0)
            size = len(datagram) - 6
            if size < 2 or datagram[2:6] != size.to_bytes(4):
                assert not replies
            elif replies and not fault:
                (reply,) = replies
                assert reply == tcp_frame(reply[7:], datagram[6], int.from_bytes(datagram[:2]))
                assert is_reply_to(datagram[7:], reply[7:]), reply.hex(" ")
        world.do("clear_faults", {})
        rig.send(port, [], 100_000)
        assert rig.send(port, [tcp_frame(_ECHO)]) == [tcp_frame(_ECHO)]


def device(name, data):
    """Requests, between which time passes and the world changes."""
    dice, model = Dice(data), MODELS[name]
    widths = (2, 4, 8) if name == "altosonic-v" else (2,)
    with Rig(model, files={}) as rig:
        server, world = rig.serve_tcp(), rig.twin.device.world
        pipe = server.connect()
        size = len(rig.twin.device.image.data)
        while dice:
            step = dice.randrange(8)
            if step == 7:
                world.do("advance", {"seconds": dice.choice(_SECONDS)})
            elif step == 6:
                _mistaken(world.set, {dice.choice(_settable(model)): dice.choice(_NUMBERS)})
            elif step == 5:
                _mistaken(world.do, *_action(dice, model, _NUMBERS))
                world.do("clear_faults", {})  # one would spoil the replies that are judged here
                rig.send(pipe, b"")
                pipe = server.connect() if pipe.closed else pipe  # by a power cycle
            else:
                request = _requests_for(model).draw(dice)
                reply = rig.send(pipe, tcp_frame(request))
                assert not reply or reply == tcp_frame(reply[7:])
                assert not reply or is_reply_to(request, reply[7:], widths), reply.hex(" ")
            rig.twin.clock.catch_up()
        world.do("advance", {"seconds": 1})
        rig.twin.save()
        assert len(rig.twin.device.image.data) == size
    if len(data) % 4 == 0:  # a start takes as long as all the rest
        with Rig(model, files=rig.store.files) as again:
            assert not again.warnings, "it cannot read its own state"


def blank(data):
    """Any name either is refused, or holds what is set. Any request gets its reply."""
    dice = Dice(data)
    with Rig(_BLANK) as rig:
        pipe, world = rig.serve_tcp().connect(), rig.twin.device.world
        while dice:
            request = _requests_for(MODELS["meter"]).draw(dice)
            reply = rig.send(pipe, tcp_frame(request))
            assert not reply or is_reply_to(request, reply[7:]), reply.hex(" ")
            name = "".join(dice.choice(_NAME_PARTS) for _ in range(1 + dice.randrange(5)))
            with suppress(UsageError):
                world.set({name: dice.choice(_VALUES)})
                world.set({name: 1})
                assert world.get(name) == 1


def poller(data):
    """The ALTOSONIC V as a master, with any list of blocks and any replies."""
    dice, model = Dice(data), MODELS["altosonic-v"]
    blocks = [
        (1, dice.choice(model.registers).address, dice.randrange(65536))
        + (dice.choice((1, 2, 3, 31, 62, 105, 320)), dice.choice((1, 2, 3, 4, 5, 6, 15, 16)))
        + (dice.randrange(2), 1)
        for _ in range(1 + dice.randrange(4))
    ]
    listed = ";".join(",".join(map(str, block)) for block in blocks)
    values = {"role": "master", "poll_blocks": listed, "modicon": dice.randrange(2)}
    with Rig(model, values | {"poll_timeout": 1}) as rig:
        pipe = rig.serve_serial(Line("rtu", 19200))
        request = rig.send(pipe, b"", 50_000)
        while dice:
            count = int.from_bytes(request[4:6]) * dice.choice((2, 4, 8, 1)) % 251
            if dice.randrange(4) == 3:
                pdu = dice.randbytes(1 + dice.randrange(253))
            elif request[1:2] > b"\4":
                pdu = request[1:6]
            else:
                pdu = request[1:2] + bytes([count]) + dice.randbytes(count)
            request = rig.send(pipe, rtu_frame(pdu), 50_000)
            rig.twin.clock.advance(35_000)


def control(data):
    """Each line gets one reply, which is JSON; and none is a fault of the firmware."""
    dice = Dice(data)
    model = dice.choice(list(MODELS.values()))
    with Rig(model) as rig:
        modbus = rig.serve_tcp()
        pipe = rig.serve_control().connect()
        rig.send(pipe, b"{}\n")
        while dice:
            line = _control_line(dice, model)
            if dice.randrange(8) == 7:
                at = dice.randrange(len(line))
                line = line[:at] + dice.randbytes(dice.randrange(32)) + line[at:]
            replies = rig.send(pipe, line + b"\n").splitlines()
            assert len(replies) == sum(bool(part.strip()) for part in line.split(b"\n"))
            for reply in replies:
                assert "ok" in json.loads(reply, parse_constant=_not_json)
        rig.send(modbus.connect(), tcp_frame("03 0000 0001"), 10_000)
        rig.twin.clock.advance(1_000_000)


def _not_json(word):
    raise AssertionError(f"JSON has no {word}")


def _control_line(dice, model):
    op = dice.choice(("set", "do", "get", "other"))
    if op == "do":
        action, arguments = _action(dice, model, _VALUES + _names(model)[-9:])
        request = {"action": action, "args": arguments}
    elif op == "set":
        request = {"values": {dice.choice(_settable(model)): dice.choice(_VALUES)}}
    elif op == "get":
        request = {"names": [dice.choice(_names(model)) + dice.choice(("", "", "0", "9" * 30))]}
    else:
        op = dice.choice(("info", "names", "image", "faults", "traffic", "masters", "memory", 1))
        request = {}
    if dice.randrange(4) == 3 or not request:
        fields = ("id", "device", "start", "count", "since", "record", "action", "names", "args")
        request[dice.choice(fields)] = dice.choice(_VALUES)
    return json.dumps({"op": op, **request}).encode()


def _action(dice, model, values):
    action, names = dice.choice(_actions(model))
    if action == "advance":  # a day of an MV210's log takes CPython many seconds
        return action, {"seconds": dice.choice(_SECONDS)}
    words = {"register": _names(model), "kind": _FAULTS}
    return action, {
        name: dice.choice(words[name] if name in words and dice.randrange(8) < 7 else values)
        for name in names
        if dice.randrange(8) < 7
    }


@cache
def _world(model):
    with Rig(model) as rig:
        return rig.twin.device.world


_names = cache(lambda model: tuple(_world(model).names()))
_actions = cache(lambda model: sorted(_world(model).actions().items()))


@cache
def _settable(model):
    """All but the registers that only the device writes."""
    its_own = {r.name for r in model.registers if not r.writable and r.role in ("", "live")}
    return [name for name in _names(model) if name not in its_own]


def _mistaken(call, *arguments):
    with suppress(UsageError):
        call(*arguments)


def state(data):
    """Any state and log files: it starts, or says why not.

    With a good checksum, a state is any device's, less some entries, as another version may write
    it. Its values are not changed: against that, the checksum is the only guard.
    """
    dice = Dice(data)
    model = dice.choice(list(MODELS.values()))
    files = {
        f"log-{dice.randrange(4):03}": (b"mvl1" + dice.randbytes(12))[dice.randrange(2) :]
        for _ in range(dice.randrange(4))
    }
    for name in ("state", "state.new", "state.old", "state.changes"):
        saved = _saved_by(dice.choice([model] * 10 + list(MODELS.values())))
        body = json.dumps(_thinned(dice, saved) if dice.randrange(2) else saved).encode()
        content = b"modtwin-state %d %08x\n" % (dice.choice((1, 2)), zlib.crc32(body)) + body
        at, damage = dice.randrange(256), dice.randbytes(dice.randrange(8))
        forms = (content, content, content[:at], content[:at] + damage + content[at:], None)
        if (content := dice.choice(forms)) is not None:
            files[name] = content
    with suppress(BadState), Rig(model, files=files) as rig:
        pipe = rig.serve_tcp().connect()
        rig.twin.clock.advance(31_000_000)
        for file in range(4096, 4100):
            rig.send(pipe, tcp_frame(struct.pack(">BBBHHH", 20, 7, 6, file, 0, 4)))
        rig.twin.save()


@cache
def _saved_by(model):
    with Rig(model, files={}) as rig:
        rig.twin.save()
        return json.loads(rig.store.files["state"].partition(b"\n")[2])


def _thinned(dice, value):
    if not isinstance(value, dict):
        return value
    return {key: _thinned(dice, each) for key, each in value.items() if dice.randrange(16) < 15}
