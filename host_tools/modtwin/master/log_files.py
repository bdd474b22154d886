"""The MV210's log files: fetching them by function 20, and reading them. See docs/mv210-log.md."""

import re
import struct
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from Crypto.Cipher import DES

from modtwin.errors import ModtwinError
from modtwin.master import pdu
from modtwin.master.client import Master, Refused

_FIRST_FILE = 4096
_MAX_RECORDS = 120  # of two bytes, in one request; and a whole number of cipher blocks
_MAX_RETRIES = 4
_MAX_FILE_BYTES = 20_000  # as far as function 20 reaches
_NO_SUCH_FILE, _STARTS_PAST_END, _RUNS_PAST_END = 2, 3, 4

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_KEY = b"superkey"
_KEY_WITH_NO_PASSWORD = bytes.fromhex("23b246fca76f5524")
# The time is binary and may hold any separator, so records are matched one after the other.
_RECORD = re.compile(rb"(.{4});([0-9a-f]{8});([0-9a-f]*);(.)\n\r", re.DOTALL | re.IGNORECASE)
_NAMES = {0xA900: "status", 0x9D00: "battery_mv", 0xAD100: "input_mask"}
_NAMES |= {0xAFA00 + 0x100 * index: f"counter{index + 1}" for index in range(32)}


@dataclass(frozen=True)
class Record:
    time: datetime
    uid: int
    value: int
    valid: bool

    @property
    def name(self) -> str:
        return _NAMES.get(self.uid, f"{self.uid:#x}")


class Unreadable(Exception):
    """A log file cannot be decrypted.

    `other_password` is true if only its first block is garbled, which a wrong IV causes.
    """

    def __init__(self, other_password: bool) -> None:
        self.other_password = other_password


def download(master: Master, index: int, password: str) -> list[Record] | None:
    """Fetch and decrypt a log file, or return None if there is no such file.

    It retries, since a file can grow or be overwritten between two requests.
    """
    content = fetch(master, index)
    for _ in range(_MAX_RETRIES):
        try:
            return None if content is None else decrypt(content, password)
        except Unreadable:
            before, content = content, fetch(master, index)
            if content == before:
                raise
    return None if content is None else decrypt(content, password)


def fetch(master: Master, index: int) -> bytes | None:
    """Read a file's raw content, or return None if there is no such file.

    The device does not report the size, so the end is found with smaller and smaller requests.
    """
    content, records = b"", _MAX_RECORDS
    while records and len(content) < _MAX_FILE_BYTES:
        request = pdu.file_request(20, pdu.records(_FIRST_FILE + index, len(content) // 2, records))
        try:
            reply = master.request(request, f"to read log file {index}") or b""
        except Refused as refused:
            if refused.code == _NO_SUCH_FILE and not content:
                return None
            if refused.code not in (_STARTS_PAST_END, _RUNS_PAST_END):
                raise
            records = records // 8 * 4
            continue
        if len(reply) != 4 + 2 * records:
            raise ModtwinError(f"a reply for log file {index} has the wrong length")
        content += reply[4:]
    return content


def hash8(password: str) -> bytes:
    try:
        raw = password.encode("cp1251")
    except UnicodeError:
        raise ModtwinError("an MV210's password can have only characters of Windows-1251") from None
    halves = []
    for letters in (raw[0::2], raw[1::2]):
        half = 0
        for letter in letters:
            half = (half + letter) % 2**32
            half = (half - (half << 13 | half >> 19)) % 2**32
        halves.append(half)
    return struct.pack("<II", *halves)


def decrypt(content: bytes, password: str) -> list[Record]:
    """Decrypt a file and return its records. Both layouts of key and IV are tried, by the CRC."""
    hashed = hash8(password)
    other_password = False
    if len(content) >= 16 and not len(content) % 8:
        for key, iv in ((_KEY, hashed), (hashed if password else _KEY_WITH_NO_PASSWORD, _KEY)):
            plain = DES.new(key, DES.MODE_CBC, iv).decrypt(content)
            length, crc = struct.unpack("<II", plain[-8:])
            if not 0 <= len(plain) - 8 - length <= 8:
                continue
            if zlib.crc32(plain[:length]) == crc and (records := parse(plain[:length])):
                return records
            repaired = parse(b"time;000" + plain[8:length])
            other_password = bool(repaired) and (repaired[0].uid in _NAMES or plain[4:8] == b";000")
    raise Unreadable(other_password)


def parse(plain: bytes) -> list[Record]:
    """Return the records in the decrypted data, or none if any part of it is not a record."""
    records, at = [], 0
    while match := _RECORD.match(plain, at):
        time = _EPOCH + timedelta(seconds=int.from_bytes(match[1], "little"))
        records.append(Record(time, int(match[2], 16), int(match[3] or b"0", 16), match[4] == b"1"))
        at = match.end()
    return records if at == len(plain) else []
