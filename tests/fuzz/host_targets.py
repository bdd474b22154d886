"""What reaches the host tools from outside. A mistake must be a ModtwinError."""

import io
import os
import signal
import struct
import subprocess
import sys
import tempfile
import zipfile
import zlib
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from Crypto.Cipher import DES

from modtwin.boards.catalog import read_board
from modtwin.boards.settings import Settings
from modtwin.config.device_file import read_setup
from modtwin.config.plant_file import read_plant
from modtwin.core.line import Line
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.maps import own
from modtwin.maps.catalog import find_map, find_model
from modtwin.maps.own import workbook_process
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.writing import as_csv
from modtwin.master import log_files, network, serial_line
from modtwin.master.client import Master
from modtwin.master.clone.discovery import discover
from modtwin.master.clone.reader import Reader
from modtwin.master.clone.values import clone_values
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import Frame
from modtwin.traffic.pcap import Capture
from tests.fuzz.dice import Dice
from tests.fuzz.firmware_targets import MODELS
from tests.fuzz.rig import Rig
from tests.support import ROOT, makers_lists
from tests.support.mixed_requests import MixedRequests
from tests.support.sheets import METER
from tests.support.wires import FRAME, tcp_frame

_SHEET_XML = "xl/worksheets/sheet1.xml"
_HINTS = (Hints(), Hints("wire", "holding"), Hints("from-1", "input", "int16", strings="bytes"))
_requests_for = cache(MixedRequests)
_folder = cache(lambda: tempfile.TemporaryDirectory(prefix="modtwin-fuzz-"))


def _file(name, content):
    path = Path(_folder().name, name)
    path.parent.mkdir(exist_ok=True)  # a target that has failed has removed it on its exit
    path.write_bytes(content)
    return path


class _Slave:
    """A socket and a serial port, which answer each request with the next of the dice."""

    timeout = 1

    def __init__(self, dice, mode):
        self._dice, self._mode, self._reply = dice, mode, b""

    def write(self, request):
        dice = self._dice
        if self._mode == "ascii":
            function = bytes.fromhex(request[3:5].decode())
        else:
            function = request[7:8] if self._mode == "tcp" else request[1:2]
        count = dice.choice((2, 4, 1, 8, 16, 0, 242, 251))
        pdu = dice.choice(
            (function + bytes([count]), function, bytes([function[0] | 0x80]), b"\x2b\x0e", b"")
        ) + dice.randbytes(count + dice.choice((0, 0, 0, 1)))
        self._reply = FRAME[self._mode](pdu)
        if self._mode == "tcp":
            self._reply = request[:2] + self._reply[2:]
        if dice.randrange(4) == 3:
            self._reply = dice.randbytes(dice.randrange(256))

    def read(self, count):
        part, self._reply = self._reply[:count], self._reply[count:]
        return part

    def _nothing(self, *_):
        pass

    sendall, recv = write, read
    settimeout = reset_input_buffer = flush = close = _nothing


@contextmanager
def _master(dice):
    """A master on any link, whose slave answers by the dice."""
    mode = dice.choice(list(FRAME))
    slave = _Slave(dice, mode)
    no_wait = SimpleNamespace(sleep=lambda seconds: None)
    with (
        patch.object(network, "connect", lambda *_: slave),
        patch.object(serial_line, "time", no_wait),
    ):
        if mode == "tcp":
            transport = network.Tcp(Endpoint("127.0.0.1", 502), 1)
        else:
            with patch.object(Line, "open", lambda *_: slave):
                transport = serial_line.Serial("line", Line(mode), 1)
        yield Master(transport, 1)


def master(data):
    dice = Dice(data)
    with _master(dice) as client:
        model = dice.choice(list(MODELS.values()))
        while dice:
            register, step = dice.choice(model.registers), dice.randrange(4)
            with suppress(ModtwinError):
                if step == 0:
                    register.decode(client.read([register])[register])
                elif step == 1:
                    client.write(register, register.default)
                elif step == 2:
                    client.request(_requests_for(model).draw(dice), "it")
                else:
                    log_files.fetch(client, 0)


class _AnyDevice:
    """A transport whose replies are well formed, with any values and any identification."""

    name = "device"

    def __init__(self, dice):
        self._dice = dice

    def exchange(self, unit, request):
        dice, function = self._dice, request[0]
        if dice.randrange(8) == 7:
            return bytes([function | 0x80, dice.choice((1, 2, 3, 4, 6, 11))])
        if function == 43:
            objects = [(n, dice.randbytes(dice.randrange(24))) for n in range(dice.randrange(9))]
            head = bytes([0x83, dice.choice((0, 0, 0xFF)), dice.randrange(8), len(objects)])
            return request[:3] + head + b"".join(bytes([n, len(t)]) + t for n, t in objects)
        quantity = int.from_bytes(request[3:5])
        size = {1: -(-quantity // 8), 2: -(-quantity // 8), 17: dice.randrange(32)}
        data = dice.randbytes(size.get(function, 2 * quantity))
        return bytes([function, len(data)]) + data


def clone(data):
    """Whatever a device answers, its clone is a map that can be read."""
    dice, result = Dice(data), None
    reader = Reader(Master(_AnyDevice(dice), 1), 0)
    with suppress(ModtwinError), patch("time.sleep", lambda seconds: None):
        if known := dice.choice((None, *_maps_to_clone())):
            result = clone_values(reader, known, lambda share: None)
        else:
            result = discover(reader, range(4), lambda share: None)
    if result:
        find_model(_file("clone.csv", as_csv(result.notes, result.entries)))


@cache
def _maps_to_clone():
    hoist = _file("hoist.csv", makers_lists.EVERY_COLUMN.encode())
    return find_map(str(METER)), find_map(str(hoist))


def traffic(data):
    """Any frames make a line each, and a capture whose blocks follow one another to its end."""
    dice, file = Dice(data), io.BytesIO()
    model = dice.choice(list(MODELS.values()))
    link = dice.choice(("tcp", "rtu", "ascii", "rtu_over_tcp"))
    peer = dice.choice(("127.0.0.1:50000", "[::1]:50000")) if "tcp" in link else ""
    decoder, capture = Decoder({model.name: model}), Capture(file)
    while dice:
        request = _requests_for(model).draw(dice)
        reply = request[:1] + dice.randbytes(dice.choice((3, 5, 9, 0, 1, 2, 4, 40, 251)))
        for direction, pdu in (("request", request), ("reply", reply)):
            content = FRAME.get(link, FRAME["rtu"])(pdu, dice.choice((1, 0)))
            dropped = dice.randrange(8) == 7
            if dropped:
                content = dice.randbytes(dice.randrange(64))
            why = "checksum" if dropped else ""
            frame = Frame(1.8e9, link, "502", peer, direction, content, model.name, dropped, why)
            assert len(decoder.line(frame).splitlines()) == 1
            capture.add(frame)
    blocks, at = file.getvalue(), 0
    while at < len(blocks):
        length = int.from_bytes(blocks[at + 4 : at + 8], "little")
        assert length % 4 == 0 < length
        assert blocks[at + length - 4 : at + length] == blocks[at + 4 : at + 8]
        at += length


def register_map(data):
    """A map that is taken also runs, and each of its registers can be read."""
    model = None
    with suppress(ModtwinError):
        model = find_model(_file("device.csv", data))
    if model and not model.notes.dialect():
        with Rig(model) as rig:
            pipe = rig.serve_tcp().connect()
            for register in (each for each in model.registers if each.readable):
                function = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}[register.table]
                request = struct.pack(">BHH", function, register.address, register.count)
                assert rig.send(pipe, tcp_frame(request))[7] == function
                rig.twin.device.world.get(register.name)


def imported_map(data):
    """Whatever can be imported gives a map that reads as it is, and imports as itself."""
    found = None
    with suppress(ModtwinError):
        found = own.read_for_import(_file("source.csv", data), _HINTS[len(data) % len(_HINTS)])
    if found and not found.report.questions and any(r.type != "reserved" for r in found.rows):
        written = as_csv(found.notes, found.entries)
        again = own.read_for_import(_file("map.csv", written), Hints())
        assert (again.report.questions, again.report.problems) == ([], [])
        assert as_csv(again.notes, again.entries) == written
        register_map(written)


def import_seeds():
    return [*map_seeds(), *(text.encode() for text in makers_lists.TEXTS)]


def workbook(data):
    """The bytes are a sheet's XML in a good archive, if they look like XML, and else the file."""
    if data.startswith(b"<"):
        archive, source = io.BytesIO(), io.BytesIO(_good_workbook(".xlsx"))
        with zipfile.ZipFile(archive, "w") as target, zipfile.ZipFile(source) as good:
            for name in good.namelist():
                target.writestr(name, data if name == _SHEET_XML else good.read(name))
        data = archive.getvalue()
    with patch.object(subprocess, "run", _run_workbook_process):
        imported_map(data)


def _run_workbook_process(command, input, **_):
    """Run that program in a fork, since starting a new Python would take most of the time."""
    with tempfile.TemporaryFile() as output:
        child = os.fork()
        if not child:
            try:
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                signal.signal(signal.SIGABRT, signal.SIG_DFL)  # it is no fault of the target
                sys.stdin = SimpleNamespace(buffer=io.BytesIO(input))
                sys.stdout = SimpleNamespace(buffer=output)
                workbook_process.main(*map(int, command[-2:]))
                output.flush()
            finally:
                os._exit(0)
        status = os.waitpid(child, 0)[1]
        output.seek(0)
        return subprocess.CompletedProcess(command, status, output.read(), b"")


def workbook_seeds():
    with zipfile.ZipFile(io.BytesIO(_good_workbook(".xlsx"))) as good:
        return [good.read(_SHEET_XML), _good_workbook(".xls")]


@cache
def _good_workbook(suffix):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "seed").with_suffix(suffix)
        return makers_lists.save_workbook(path, {"Map": makers_lists.TABLE}).read_bytes()


def map_seeds():
    text = METER.read_text("utf-8")
    european = text.replace(",", ";").replace(".", ",")
    small = "addresses=modicon\nname,table,address,type,default,scale,min\na,holding,40001,"
    return [
        *(text.encode(), european.encode("cp1252"), text.replace(",", "\t").encode("utf-16")),
        makers_lists.EVERY_COLUMN.encode(),
        *(f"{small}{rest}\n".encode() for rest in ("float64,1e3,0.5,-1", "string4,ab", "int64,7")),
    ]


def plant(data):
    with suppress(ModtwinError):
        for member in read_plant(_file("plant.toml", data), None)[:2]:
            member.configuration.files()


def plant_seeds():
    example = (ROOT / "examples/plant.toml").read_bytes()
    return [
        example.replace(b"meter/meter.csv", b"thyro-p"),
        b'[links.a]\nascii="pty"\nframe_gap=1.5\nformat="7E1"\n[links.b]\ntcp="[::1]:1"\n'
        b'[devices.c]\ndevice="altosonic-v"\nlink=["a","b"]\nrtu_over_tcp=9\nset={role="master"}\n',
        b'[devices.a]\ndevice="altosonic-v"\nconfig="a.dat"\n',
        b'[devices.a]\ndevice="a.csv"\n',
    ]


def board(data):
    """A board file that is taken has no pin twice, and gives a configuration."""
    with suppress(ModtwinError):
        found = read_board(_file("board.toml", data))
        pins = [*found.inputs, found.serial.tx, found.serial.rx]
        assert len(set(pins)) == len(pins)
        Settings.defaults(MODELS["eilersen-5024g"], found).files()


def board_seeds():
    return [path.read_bytes() for path in sorted((ROOT / "boards").glob("*.toml"))]


def coms0300(data):
    """The firmware takes whatever the file's reader lets through."""
    setup, model = None, MODELS["altosonic-v"]
    with suppress(ModtwinError):
        setup = read_setup(model, _file("COMS0300.DAT", data))
    if setup:
        with Rig(model, setup.values) as rig:
            rig.send(rig.serve_serial(setup.line), b"", 50_000)


def coms0300_seeds():
    return [(ROOT / "tests/host_tools/config/COMS0300.DAT").read_bytes()]


def log_file(data):
    """As it is, and as the text of a file whose cipher and checksum are good."""
    padded = data + bytes(-len(data) % 8) + struct.pack("<II", len(data), zlib.crc32(data))
    sealed = DES.new(b"superkey", DES.MODE_CBC, bytes(8)).encrypt(padded)
    for content, password in ((data, ""), (sealed, ""), (sealed, "other")):
        with suppress(log_files.Unreadable):
            assert all(record.name for record in log_files.decrypt(content, password))


def log_seeds():
    return [b"\x10\x20\x30\x31;0000a900;00000001;1\n\r" * 2]
