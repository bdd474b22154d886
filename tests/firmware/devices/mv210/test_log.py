"""The log. The tests read it with pycryptodome and zlib, by the manual, not with `modtwin log`."""

import os
import random
import struct
import subprocess
import sys
import zlib

import pytest
from Crypto.Cipher import DES

from devices.mv210.ring import Ring
from modtwin import ModtwinError, Twin
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from storage.file_store import FileStore
from tests.support import needs_micropython

EXAMPLE = bytes.fromhex("5282D124 3B 3030303061393030 3B 3030303030303031 3B 31 0A0D")
UIDS = [0xA900, 0x9D00, 0xAD100] + [0xAFA00 + 0x100 * n for n in range(32)]
HASHES = {"": "0000000000000000", "1234": "6540edc367e0ecc7", "abc": "c640db8362c0f3ff"}
# Key, plain text and cipher text, from NBS Special Publication 500-20.
VECTORS = [
    ("0101010101010101", "8000000000000000", "95F8A5E5DD31D900"),
    ("0101010101010101", "0000000000000001", "166B40B44ABA4BD6"),
    ("8001010101010101", "0000000000000000", "95A8D72813DAA94D"),
    ("1046913489980131", "0000000000000000", "88D55E54F54C97B4"),
    ("7CA110454A1A6E57", "01A1D6D039776742", "690F5B0D9A26939B"),
    ("0131D9619DC1376E", "5CD54CA83DEF57DA", "7A389D10354BD271"),
]
ENCRYPT = """
import sys
sys.path.insert(0, sys.argv[1])
from devices.mv210.des import Des
for line in sys.stdin:
    key, data = [bytearray(bytes.fromhex(word)) for word in line.split()]
    Des(bytes(key)).encrypt(data, 8, len(data))
    print(data[8:].hex())
"""


def sub_request(index, first, count):
    return struct.pack(">BHHH", 6, 4096 + index, first, count)


def ask(wire, *sub_requests):
    return wire.ask(bytes([20, 7 * len(sub_requests)]) + b"".join(sub_requests))


def fetch(wire, index):
    content = b""
    for count in (120, 4):
        while (reply := ask(wire, sub_request(index, len(content) // 2, count)))[0] == 20:
            content += reply[4:]
    assert reply == b"\x94\x04"
    return content


def decrypt(content, key=b"superkey", iv=bytes(8)):
    plain = DES.new(key, DES.MODE_CBC, iv).decrypt(content)
    length, crc = struct.unpack("<II", plain[-8:])
    assert plain[length:-8] == bytes(8 - length % 8)
    assert zlib.crc32(plain[:length]) == crc
    return plain[:length]


def records(plain):
    """Time, UID and value of each."""
    found = []
    while plain:
        end = plain.index(b";1\n\r", 4)
        _, uid, value = plain[4:end].split(b";")
        found.append((int.from_bytes(plain[:4], "little"), int(uid, 16), int(value, 16)))
        plain = plain[end + 4 :]
    return found


def whole_log(wire):
    count, _, last = wire.read(901, 3)
    indexes = [*range(last + 1, count), *range(last + 1)]
    present = [index for index in indexes if ask(wire, sub_request(index, 0, 1))[0] == 20]
    return [record for index in present for record in records(decrypt(fetch(wire, index)))]


@pytest.mark.parametrize("runtime", [pytest.param(None, marks=needs_micropython), [sys.executable]])
def test_des_agrees_with_the_published_vectors_and_with_pycryptodome(runtime):
    cases = [(key, "00" * 8 + plain, cipher.lower()) for key, plain, cipher in VECTORS]
    dice = random.Random(46)
    for _ in range(40):
        key, iv, plain = (
            dice.randbytes(8),
            dice.randbytes(8),
            dice.randbytes(8 * dice.randint(1, 9)),
        )
        cipher = DES.new(key, DES.MODE_CBC, iv).encrypt(plain)
        cases.append((key.hex(), (iv + plain).hex(), cipher.hex()))
    printed = subprocess.check_output(
        [*(runtime or find_runtime()), "-c", ENCRYPT, FIRMWARE],
        input="".join(f"{key} {data}\n" for key, data, _ in cases),
        text=True,
    )
    assert printed.split() == [cipher for _, _, cipher in cases]


def test_the_first_record_is_the_manuals_example(wired):
    twin, wire = wired(set={"time": 0x24D18252 - 30, "status": 1})
    twin.advance(29.999)
    assert ask(wire, sub_request(0, 0, 1)) == b"\x94\x02"
    twin.advance(0.001)
    assert decrypt(fetch(wire, 0)).startswith(EXAMPLE + EXAMPLE[:5] + b"00009d00;0bb8;1\n\r")


@pytest.mark.parametrize(("device", "inputs"), [("mv210-204", 20), ("mv210-212", 32)])
def test_each_interval_records_the_values_of_its_moment(start, connect, device, inputs):
    twin = start(device, set={"time": 0, "log_interval": 10, "di2": 1})
    twin.do("pulse", input=inputs, hz=5)
    twin.advance(0.15)
    twin.advance(95)
    log = whole_log(connect(twin))
    assert [(time, uid) for time, uid, _ in log] == [
        (time, uid) for time in range(10, 91, 10) for uid in UIDS[: 3 + inputs]
    ]
    counts = [value for _, uid, value in log if uid == UIDS[2 + inputs]]
    assert counts == pytest.approx(list(range(50, 451, 50)), abs=1)
    assert {value & 3 for _, uid, value in log if uid == 0xAD100} == {2}


@pytest.mark.parametrize(("password", "hashed"), HASHES.items())
def test_the_passwords_hash_is_the_iv_or_else_the_key(start, connect, password, hashed):
    twin = start(set={"password": password})
    wire, hashed = connect(twin), bytes.fromhex(hashed)
    twin.advance(30)
    assert len(records(decrypt(fetch(wire, 0), iv=hashed))) == 23
    twin.set(archive_cipher="swapped")
    twin.advance(30)
    key = hashed if password else bytes.fromhex("23b246fca76f5524")
    assert len(records(decrypt(fetch(wire, 1), key, b"superkey"))) == 23


def test_a_password_has_the_modules_characters_and_goes_with_a_factory_reset(start):
    twin = start(set={"password": "ключ"})
    with pytest.raises(ModtwinError, match="character set"):
        twin.set(password="鍵")
    twin.do("factory_reset")
    assert twin.get("password") == ""


@pytest.mark.parametrize("seconds", [300, 86_400 * 3650])
def test_the_ring_holds_the_newest_records_in_files_of_the_set_size(start, connect, seconds):
    twin = start(set={"time": 0, "log_file_count": 10, "log_file_size": 200})
    twin.advance(seconds)
    wire = connect(twin)
    assert all(176 < len(fetch(wire, n)) <= 200 for n in range(10) if n != wire.read(903)[0])
    assert ask(wire, sub_request(10, 0, 1)) == b"\x94\x02"
    log = [(time, uid) for time, uid, _ in whole_log(wire)]
    newest = [(time, uid) for time in range(seconds - 120, seconds + 1, 30) for uid in UIDS[:23]]
    assert len(log) > 9 * 7
    assert log == newest[-len(log) :]


def test_one_request_reads_several_files_and_meets_their_ends(wired):
    twin, wire = wired(set={"log_file_size": 200})
    twin.advance(30)
    first, second = fetch(wire, 0), fetch(wire, 1)
    assert ask(wire, sub_request(1, 3, 2), sub_request(0, 0, 1)) == (
        b"\x14\x0a\x05\x06" + second[6:10] + b"\x03\x06" + first[:2]
    )
    for index in (0, wire.read(903)[0]):  # a closed one, and the one that is being written
        content = fetch(wire, index)
        end = len(content) // 2
        for first in (end - 11, end - 8, end - 1):
            assert ask(wire, sub_request(index, first, end - first))[4:] == content[2 * first :]
        codes = [ask(wire, sub_request(index, end + past, 2))[1] for past in (-1, 0, 1)]
        assert codes == [4, 4, 3]
    assert wire.exception("15 09 06 1000 0000 0001 0000") == 4


def test_the_log_goes_on_after_a_restart_in_the_next_file(tmp_path, connect):
    settings = {"log_file_count": 10, "log_file_size": 700}  # an interval fills a file
    for life in range(4):
        with Twin("mv210-202", state=tmp_path, clock="manual", set=settings) as twin:
            assert twin.get("log_last_file") == max(0, 4 * life - 1) % 10
            for step in range(4):
                twin.set(status=4 * life + step)
                twin.advance(30)
                twin.do("power_cycle")
    with Twin("mv210-202", state=tmp_path, clock="manual") as twin:
        log = whole_log(connect(twin))
    assert [value for _, uid, value in log if uid == 0xA900] == list(range(6, 16))


@pytest.mark.parametrize("max_scanned_files", [4, 1000])  # as on a board, and on a PC
def test_the_newest_file_is_found_whatever_others_are_missing_or_damaged(
    tmp_path, max_scanned_files
):
    dice = random.Random(max_scanned_files)
    for round_ in range(60):
        store = FileStore(str(tmp_path / str(round_)))
        store.max_scanned_files, store.is_flash = max_scanned_files, max_scanned_files == 4
        os.mkdir(store.folder)
        count = dice.randint(1, 40)
        newest = dice.randrange(count)
        for index in range(count):
            head = b"mvl1" + struct.pack("<I", 500 + index - count * (index > newest))
            head = (
                dice.choice([head, head, head, None, b"", b"junkjunk"]) if index != newest else head
            )
            if head is not None:
                store.overwrite(f"log-{index:03}", head)
        assert Ring(store).index == newest


def test_a_log_file_of_a_newer_format_is_refused(tmp_path):
    (tmp_path / "mv210-202").mkdir()
    (tmp_path / "mv210-202/log-000").write_bytes(b"mvl2 and so on")
    with pytest.raises(ModtwinError, match="log-000 is from a newer modtwin"):
        Twin("mv210-202", state=tmp_path)


def test_log_files_of_format_1_open(tmp_path, connect):
    """Written here as docs/storage.md describes them."""
    plain = EXAMPLE + bytes(6) + struct.pack("<II", 26, zlib.crc32(EXAMPLE))
    content = DES.new(b"superkey", DES.MODE_CBC, bytes(8)).encrypt(plain)
    (tmp_path / "mv210-202").mkdir()
    for index, serial in enumerate((14, 15, 16, 7, 8)):
        head = b"mvl1" + struct.pack("<I", serial)
        (tmp_path / f"mv210-202/log-{index:03}").write_bytes(head + content)
    with Twin("mv210-202", state=tmp_path) as twin:
        assert (twin.get("log_last_file"), fetch(connect(twin), 4)) == (2, content)


@needs_micropython
def test_with_no_state_folder_the_ring_is_as_long_as_the_heap_allows(start, connect, monkeypatch):
    monkeypatch.setitem(os.environ, "MODTWIN_HEAP", "600K")
    twin = start(set={"time": 0})
    twin.advance(86_400)
    times = sorted({time for time, _, _ in whole_log(connect(twin))})
    assert 100 < len(times) < 400
    assert times == list(range(times[0], 86_401, 30))


@pytest.mark.parametrize(("count", "size", "intervals"), [(10, 200, 1000), (17, 2048, 98_765)])
def test_the_last_files_index_counts_the_files_that_a_long_advance_overwrites(
    start, connect, count, size, intervals
):
    twin = start(set={"log_file_count": count, "log_file_size": size})
    twin.advance(30 * intervals)
    index = length = 0
    for record in [len(EXAMPLE), len(EXAMPLE) - 4, *[len(EXAMPLE)] * 21] * intervals:
        length += record
        if length + (8 - length % 8) + 8 > size:  # with the padding, the length and the CRC
            index, length = index + 1, record
    assert connect(twin).read(903) == [index % count]
