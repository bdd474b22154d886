"""The firmware in this process: its real loop and links, on a port with no socket and no clock."""

import io
import json
from functools import cache
from types import SimpleNamespace

import compat
from app.plant import Plant
from app.twin import Twin
from control.commands import Commands
from control.tcp import ControlListener
from core.loop import READABLE, Loop
from links.udp import UdpLink
from modtwin.config.configuration import Configuration
from modtwin.core.line import Line
from storage.memory import MemoryStore

_START_US = (1 << 30) * 1000 - 20_000  # just before both tick counters wrap


class Pipe:
    """A stream, and a serial line. The rig writes to `incoming`, and reads `outgoing`."""

    is_paced, wakes_per_byte, age_us = False, True, 0

    def __init__(self):
        self.stream = self
        self.incoming, self.outgoing = bytearray(), bytearray()
        self.closed = False

    def is_ready(self):
        return bool(self.incoming)

    def readinto(self, buffer, count):
        assert 0 < count <= len(buffer)
        part = self.incoming[:count]
        del self.incoming[:count]
        buffer[: len(part)] = part
        return len(part) or None

    def write(self, data, count):
        assert 0 < count <= len(data)
        self.outgoing += data[:count]
        return count

    def receive(self, buffer):
        return self.readinto(buffer, len(buffer)) or 0

    send = write

    def close(self):
        self.closed = True

    def take(self):
        data, self.outgoing = bytes(self.outgoing), bytearray()
        return data


class Server:
    peer = "127.0.0.1:50000"

    def __init__(self):
        self.stream = self
        self._waiting = []

    def connect(self):
        self._waiting.append(Pipe())
        return self._waiting[-1]

    def is_ready(self):
        return bool(self._waiting)

    def writer(self, client):
        return client.write

    def accept(self):
        return self._waiting.pop(0) if self._waiting else None


class Datagrams:
    """A UDP socket. The rig puts datagrams into `incoming`, and takes the replies."""

    def __init__(self):
        self.stream = self
        self.incoming, self._outgoing = [], []

    def is_ready(self):
        return bool(self.incoming)

    def receive(self):
        return (self.incoming.pop(0), Server.peer) if self.incoming else None

    def send(self, data, receiver):
        self._outgoing.append(data)

    def describe(self, sender):
        return sender

    def take(self):
        replies, self._outgoing = self._outgoing, []
        return replies


class _Idle(BaseException):
    """Leaves the loop, which only a `stop` for good would do otherwise."""


class NamedStore(MemoryStore):
    """In memory, but with a folder's name, so that the state is loaded and saved."""

    def __init__(self, files):
        super().__init__(1 << 16)  # 16 kB, which keeps the log's ring short
        self.folder = "state"
        self._files = self.files = dict(files)

    def overwriting(self, name, *parts):
        yield self.put(name, b"".join(parts))

    def rename(self, name, new_name):
        self._files[new_name] = self._files.pop(name)


class Rig:
    """One twin, and the port that it runs on. A fault that the loop would report is raised."""

    save_interval_ms = 5000
    max_frames = 32
    records_per_tick = 1
    keeps_time = True

    def __init__(self, model, values=None, files=None):
        """`files` are what it finds in its state's folder."""
        self.model, self._values, self._files = model, values or {}, files
        self.warnings = []
        self.now_us = self._until_us = _START_US
        self._streams = {}

    def __enter__(self):
        self._real_time = compat.time
        compat.time = SimpleNamespace(perf_counter_ns=lambda: 1000 * self.now_us)
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        compat.time = self._real_time

    def _start(self):
        self.loop = Loop(self)
        self.loop.report = _raise
        self.plant = Plant(self)
        self.store = NamedStore(self._files or {})
        if self._files is None:
            self.store.folder = ""
        self.twin = Twin(self, "", json.loads(_files_of(self.model)["config.json"]), self.store)
        self.plant.add(self.twin)
        self.twin.preset(self._values)

    def serve_tcp(self, rtu=False):
        return self.plant.serve_tcp(("127.0.0.1", 502), [self.twin], rtu).server

    def serve_udp(self):
        link = UdpLink(self.loop, Datagrams(), "502", {1: self.twin.device.slave})
        self.plant.links.append(link)
        return link.socket

    def serve_serial(self, line: Line):
        self._line = Pipe()
        self.plant.serve_serial(line.for_firmware(), [self.twin])
        return self._line

    def serve_control(self):
        return ControlListener(
            self.loop, self.twin.clock, Server(), Commands(self.plant).answer
        ).server

    def send(self, pipe, data, wait_us=0):
        """Gives what has come back once all is read, and the time has passed."""
        pipe.incoming += data
        self._until_us = self.now_us + wait_us
        try:
            self.loop.run()
        except _Idle:
            return pipe.take()

    def sleep(self, duration_us):
        """Let time pass while the loop does not run."""
        self.now_us += duration_us

    # The port

    def listen(self, host, port):
        return Server()

    def serial_line(self, settings):
        return self._line

    def open_map(self, path):
        return io.BytesIO(_files_of(self.model)["registers.map"])

    def warn(self, sentence):
        self.warnings.append(sentence)

    def unix_time(self):
        return 1_800_000_000

    def signals(self, count):
        return []

    def switches(self, count):
        return [], 1

    def refresh_signals(self):
        return False

    # Its poller, in which time passes

    def register(self, stream, event):
        self._streams[stream] = event

    modify = register

    def unregister(self, stream):
        del self._streams[stream]

    def ipoll(self, timeout_ms):
        ready = [(s, e) for s, e in self._streams.items() if e != READABLE or s.is_ready()]
        if not ready:
            if timeout_ms and self.now_us >= self._until_us:
                raise _Idle
            self.now_us += 1000 * timeout_ms or 500
        return ready


def _raise(error):
    raise error


_files_of = cache(lambda model: Configuration(model, clock="manual").files())
