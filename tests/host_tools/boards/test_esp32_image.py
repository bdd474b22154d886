"""`build` for an ESP32, from a made-up MicroPython. The table's format is ESP-IDF's."""

import hashlib
import json
import shlex
import struct
from pathlib import Path

import pytest
from littlefs import LittleFS, UserContext

MB = 1 << 20
# Type, subtype, offset, size and name, as in MicroPython's partitions-4MiBplus.csv.
OFFICIAL = [
    (1, 2, 0x9000, 0x6000, b"nvs"),
    (1, 1, 0xF000, 0x1000, b"phy_init"),
    (0, 0, 0x10000, 0x1F0000, b"factory"),
]


def table(partitions):
    entries = b"".join(struct.pack("<HBBII16s4x", 0x50AA, *row) for row in partitions)
    digest = b"\xeb\xeb" + b"\xff" * 14 + hashlib.md5(entries).digest()
    return (entries + digest).ljust(0x1000, b"\xff")


def micropython_bin(partitions=OFFICIAL, version="v1.28.0", chip=0):
    """From address 0x1000: the boot loader, the table at 0x8000, and the program at 0x10000."""
    loader = struct.pack("<B11xH", 0xE9, chip).ljust(0x7000, b"\xff")
    program = f"\xe9 MicroPython {version} on 2026-04-06\0".encode("latin-1")
    return (loader + table(partitions)).ljust(0xF000, b"\xff") + program


def mount(storage):
    """MicroPython gives littlefs the partition's size, and it refuses another than its own."""
    context = UserContext(buffer=bytearray(storage))
    sizes = {"block_size": 4096, "block_count": len(storage) // 4096, "prog_size": 32}
    volume = LittleFS(context, mount=False, read_size=32, cache_size=128, **sizes)
    volume.mount()
    return volume


@pytest.fixture
def build(modtwin):
    def build(*words, content=None, **options):
        Path("micropython.bin").write_bytes(content or micropython_bin())
        flags = ("--board", "esp32", "--micropython", "micropython.bin")
        return modtwin("build", "eilersen-5024g", *flags, *words, **options)

    return build


def built():
    return Path("eilersen-5024g-esp32.bin").read_bytes()


def test_micropython_is_unchanged_but_for_a_vfs_partition_up_to_4_mb(build):
    build()
    expected = micropython_bin([*OFFICIAL, (1, 0x81, 2 * MB, 2 * MB, b"vfs")])
    assert built()[: 2 * MB] == (b"\xff" * 0x1000 + expected).ljust(2 * MB, b"\xff")


def test_the_partition_holds_the_twin_and_its_settings(build):
    build("--unit", 9, "--baud", 19200)
    volume = mount(built()[2 * MB : 4 * MB])
    config = json.load(volume.open("/modtwin/config.json"))
    assert (config["device"], config["unit"]) == ("eilersen-5024g", 9)
    assert (config["serial"]["baud"], config["serial"]["uart"]) == (19200, 2)
    assert sorted(volume.listdir("/")) == ["main.py", "modtwin"]


def test_the_image_covers_every_block_of_an_older_file_system(build):
    build()
    assert len(built()) == 4 * MB
    blocks = [built()[start : start + 4096] for start in range(2 * MB, 4 * MB, 4096)]
    written = sum(block != b"\xff" * 4096 for block in blocks)
    assert 0 < written <= mount(b"".join(blocks)).used_block_count


def test_a_vfs_partition_that_the_table_has_is_used_as_it_is(build):
    content = micropython_bin([*OFFICIAL, (1, 0x81, 3 * MB, 5 * MB, b"vfs")])
    build(content=content)
    assert built()[0x1000:].startswith(content)
    assert len(built()) == 8 * MB
    assert "main.py" in mount(built()[3 * MB :]).listdir("/")


def test_it_prints_the_command_that_writes_the_image(build):
    (command,) = [line for line in build("-o", "my twin.bin").splitlines() if "esptool" in line]
    assert shlex.split(command)[-3:] == ["write-flash", "0", "my twin.bin"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"<html>", "not a complete image for the classic ESP32"),
        (micropython_bin(chip=9), "not a complete image for the classic ESP32"),
        (micropython_bin().replace(b"MicroPython", b"SomeProgram"), "is not MicroPython"),
        (micropython_bin(version="v1.25.0"), "use 1.26 or later"),
        (micropython_bin().replace(b"phy_init", b"phy_unit"), "is damaged"),
        (micropython_bin([*OFFICIAL, (1, 0x81, 2 * MB, MB, b"ffat")]), "no place for a littlefs"),
        (micropython_bin([*OFFICIAL, (0, 16, 2 * MB, 2 * MB, b"ota_0")]), "leaves no place"),
        (micropython_bin().ljust(2 * MB, b"\0"), "no place for a littlefs after the program"),
        (micropython_bin([*OFFICIAL, (1, 0x81, 2 * MB, 0x8000, b"vfs")]), "does not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_refused(build, content, complaint):
    assert complaint in build(content=content, fails=True)
    assert not Path("eilersen-5024g-esp32.bin").exists()
