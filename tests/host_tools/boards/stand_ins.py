"""Stand-ins for what `flash` meets: a MicroPython image, and a board on a pty."""

import ast
import builtins
import json
import os
import select
import struct
import threading
import traceback
from types import SimpleNamespace

from tests.support import open_pty

FLASH = 0x10000000
RP2040_FAMILY = 0xE48BFF56
STORAGE_START, STORAGE_SIZE = FLASH + 0xB0000, 0xC0000  # like no real board's
PICO, ESP32 = "Raspberry Pi Pico with RP2040", "Generic ESP32 module with ESP32"
ESP32_IMAGE = b"\xe9".ljust(0x7000, b"\0") + b"\xaa\x50"
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_START = b"import main; main.main"


def micropython_uf2(version="v1.28.0", drivers=b"cyw43 WIZNET5K", size=STORAGE_SIZE, family=None):
    """Build a UF2 that holds only the SDK's binary_info. Its five pages end within a sector."""
    parts = {
        0x1D4: struct.pack("<3I", 0x7188EBF2, FLASH + 0x200, FLASH + 0x20C),
        0x200: struct.pack("<3I", FLASH + 0x220, 0x20000100, FLASH + 0x240),
        0x220: struct.pack("<2H2I", 6, 0x5052, 0x11A9BC3A, FLASH + 0x300),
        0x240: struct.pack("<2H3I", 7, 0x504D, FLASH + 0x320, STORAGE_START, size),
        0x300: version.encode(),
        0x320: b"MicroPython",
        0x400: drivers,
    }
    program = bytearray(0x500)
    for at, part in parts.items():
        program[at : at + len(part)] = part
    return b"".join(
        b"UF2\nWQ]\x9e"
        + struct.pack("<6I", 0x2000, FLASH + 256 * n, 256, n, 5, family or RP2040_FAMILY)
        + program[256 * n : 256 * n + 256].ljust(476, b"\0")
        + b"0o\xb1\n"
        for n in range(5)
    )


def boot_rom(image, flash):
    """Write a UF2 as the RP2040 does, where a block's number decides whether it erases a sector."""
    erased = set()
    for start in range(0, len(image), 512):
        flags, address, size, number, count, family = struct.unpack_from("<6I", image, start + 8)
        assert (flags, size, family) == (0x2000, 256, RP2040_FAMILY)
        assert (number, count) == (start // 512, len(image) // 512)
        at = address - FLASH
        if number // 16 not in erased:
            erased.add(number // 16)
            flash[at & ~4095 : (at & ~4095) + 4096] = b"\xff" * 4096
        page = zip(flash[at : at + 256], image[start + 32 : start + 288], strict=True)
        flash[at : at + 256] = bytes(old & new for old, new in page)


class StandInBoard:
    """MicroPython's two REPLs over a folder, and a twin that knows `info` and `selftest`.

    CPython runs what the raw REPL is sent. `mode` is blank, friendly, raw or twin.
    """

    def __init__(self, root):
        self.root = root
        self.machine, self.version, self.drivers = PICO, (1, 28, 0), []
        self.mode, self.failure, self.selftest = "friendly", None, []
        self.overrides = None  # of the running twin
        self.replies_until_joined = 0
        self.has_room_for_selftest = True  # or else only with no TCP
        self.blocks = 212  # of its file system; a file takes one
        self.written = []  # the paths that were put in place
        self.on_write = lambda data: data
        self.on_bootloader = None
        self._line, self._globals = b"", {}
        self._master, self._slave = open_pty()
        self.port = os.ttyname(self._slave)
        self._open = True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._open = False
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def path(self, name):
        return self.root / name.lstrip("/")

    def put(self, name, content):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_bytes(content)

    @property
    def config(self):
        return json.loads(self.path("/modtwin/config.json").read_bytes())

    def _serve(self):
        while self._open:
            if select.select([self._master], [], [], 0.02)[0]:
                for byte in os.read(self._master, 4096):
                    if said := getattr(self, f"_{self.mode}")(bytes([byte])):
                        os.write(self._master, said)

    def _enter(self, mode, greeting):
        self.mode, self._line = mode, b""
        return greeting

    def _blank(self, byte):
        pass

    def _friendly(self, byte):
        if byte == b"\x01":
            return self._enter("raw", b"\r\n" + _RAW_BANNER)
        if byte == b"\x04" and self.path("/main.py").exists():
            self.overrides = None
            return self._enter("twin", b"\r\nMPY: soft reboot\r\n")
        if byte == b"\x04":
            return b"\r\nMPY: soft reboot\r\n>>> "
        return b"\r\n>>> " if byte in b"\r\x02\x03" else byte.strip(b"\n")

    def _raw(self, byte):
        if byte == b"\x01":  # it has no raw-paste mode
            return self._enter("raw", b"R\x00" if self._line == b"\x05A" else _RAW_BANNER)
        if byte == b"\x02":
            return self._enter("friendly", b"\r\n>>> ")
        if byte == b"\x04" and not self._line:
            self._globals = {}
            return b"OK\r\nMPY: soft reboot\r\n" + _RAW_BANNER
        if byte == b"\x04":
            code, self._line = self._line, b""
            if code.startswith(_START):
                self.overrides = ast.literal_eval(code.removeprefix(_START).decode())
                return self._enter("twin", b"OK")
            return b"OK%b\x04%b\x04>" % self._run(code)
        self._line = b"" if byte == b"\x03" else self._line + byte
        return None

    def _twin(self, byte):
        if byte == b"\x03":
            return self._enter("friendly", b"\r\n>>> ")
        self._line += byte
        if byte != b"\n" or not self._line.strip():
            return None
        try:
            request = json.loads(self._line)
        except ValueError:
            return self._enter("twin", b'{"ok": false, "error": "that is not JSON"}\r\n')
        info = {
            "device": self.config["device"],
            "board": self.config["board"]["name"],
            "runtime": "micropython 1.28.0",
            "tcp": self.config["tcp"] and f"192.0.2.7:{self.config['tcp'][1]}",
            "failure": self.failure,
            "joining": self.replies_until_joined > 0,
        }
        if info["joining"]:
            info["tcp"] = None
            self.replies_until_joined -= 1
        result = self.selftest if request["op"] == "selftest" else info
        reply = {"id": request["id"], "ok": True, "result": result}
        has_tcp = (self.config | (self.overrides or {}))["tcp"]
        if request["op"] == "selftest" and has_tcp and not self.has_room_for_selftest:
            reply = {"id": request["id"], "ok": False, "error": "no room for the selftest: …"}
        return self._enter("twin", b"some chatter\r\n%b\r\n" % json.dumps(reply).encode())

    def _run(self, code):
        printed = []
        modules = {
            "os": SimpleNamespace(
                stat=lambda path: tuple(os.stat(self.path(path))),
                listdir=lambda path: os.listdir(self.path(path)),
                mkdir=lambda path: self.path(path).mkdir(),
                rmdir=lambda path: self.path(path).rmdir(),
                remove=lambda path: self.path(path).unlink(),
                rename=self._rename,
                statvfs=self._statvfs,
                uname=lambda: self,
            ),
            "sys": SimpleNamespace(implementation=SimpleNamespace(version=self.version, _mpy=4870)),
            "esp32": SimpleNamespace(
                Partition=SimpleNamespace(TYPE_DATA=1, find=lambda *_, **__: [])
            ),
            "vfs": SimpleNamespace(),
            "network": SimpleNamespace(**dict.fromkeys(self.drivers)),
            "machine": SimpleNamespace(bootloader=self.on_bootloader),
        }
        own = self._globals.setdefault("__builtins__", vars(builtins).copy())
        own["__import__"] = lambda name, *_: modules.get(name) or __import__(name)
        own["print"] = lambda text: printed.append(f"{text}\r\n")
        own["open"] = self._open_file
        try:
            exec(code, self._globals)
        except Exception:
            return b"", traceback.format_exc().encode()
        return "".join(printed).encode(), b""

    def _open_file(self, path, mode):
        if mode == "rb":
            return self.path(path).open(mode)
        self.path(path).write_bytes(b"")

        def append(data):
            with self.path(path).open("ab") as file:
                file.write(self.on_write(data))

        return SimpleNamespace(write=append, close=lambda: None)

    def _statvfs(self, path):
        free = self.blocks - sum(entry.is_file() for entry in self.root.rglob("*"))
        return 4096, 4096, self.blocks, free, free, 0, 0, 0, 0, 255

    def _rename(self, old, new):
        self.path(old).replace(self.path(new))
        self.written.append(new)
