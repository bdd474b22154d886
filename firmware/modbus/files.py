"""Functions 20 and 21: file records. A record is two bytes of a file."""

import struct

from compat import Buffer, Bytes, const
from modbus import dialect

_HEAD = const(7)  # of a sub-request: reference type, file, first record, record count
_REFERENCE_TYPE = const(6)
_LAST_RECORD = const(9999)
_MAX_DATA = const(250)  # bytes in a reply, the sub-replies' heads included


class Files:
    """The files that a device offers. This base class has none."""

    def size(self, number: int) -> int | None:
        """Return the file's size in bytes, or None if there is no such file."""
        return None

    def writable(self, number: int) -> bool:
        return False

    def read(self, number: int, offset: int, count: int) -> Bytes:
        raise NotImplementedError

    def write(self, number: int, offset: int, data: bytes) -> None:
        raise NotImplementedError


class _SubRequest:
    """The sub-request at `message[at]`, with its offset and count in bytes."""

    def __init__(self, message: Buffer, at: int) -> None:
        reference, self.file, first, count = struct.unpack_from(">BHHH", message, at)
        self.offset: int = 2 * first
        self.count: int = 2 * count
        self.refusal = 0
        if reference != _REFERENCE_TYPE:
            self.refusal = dialect.FILE_REFERENCE
        elif first > _LAST_RECORD:
            self.refusal = dialect.FILE_RECORD_NUMBER
        elif not count:
            self.refusal = dialect.NO_QUANTITY

    def check_against(self, file_size: int | None, if_missing: int) -> int:
        """Return the refusal for a file of this size, or 0."""
        if file_size is None:
            return if_missing
        if self.offset > file_size:
            return dialect.FILE_STARTS_PAST_END
        return dialect.FILE_RUNS_PAST_END if self.offset + self.count > file_size else 0


def read_file_records(source: tuple[Files, int], message: Buffer, size: int) -> int:
    files, max_records = source
    refusal = _check_byte_count(message, size, 0x07, 0xF5)
    if refusal or message[2] % _HEAD:
        return refusal or dialect.FILE_BYTE_COUNT
    wanted = [_SubRequest(message, at) for at in range(3, size, _HEAD)]
    for records in wanted:
        if records.refusal or records.count > 2 * max_records:
            return records.refusal or dialect.FILE_TOO_MUCH
    if sum(2 + records.count for records in wanted) > _MAX_DATA:
        return dialect.FILE_TOO_MUCH
    end = 3
    for records in wanted:
        refusal = records.check_against(files.size(records.file), dialect.NO_FILE_TO_READ)
        if refusal:
            return refusal
        message[end] = 1 + records.count
        message[end + 1] = _REFERENCE_TYPE
        start, end = end + 2, end + 2 + records.count
        message[start:end] = files.read(records.file, records.offset, records.count)
    message[2] = end - 3
    return end


def write_file_records(files: Files, message: Buffer, size: int) -> int:
    refusal = _check_byte_count(message, size, 0x09, 0xFB)
    if refusal:
        return refusal
    writes = []
    end = 3
    while end + _HEAD <= size:
        records = _SubRequest(message, end)
        end += _HEAD + records.count
        writes.append((records, bytes(message[end - records.count : end])))
    if end != size:
        return dialect.FILE_BYTE_COUNT
    for records, _ in writes:
        file_size = files.size(records.file) if files.writable(records.file) else None
        refusal = records.refusal or records.check_against(file_size, dialect.NO_FILE_TO_WRITE)
        if refusal:
            return refusal
    for records, data in writes:
        files.write(records.file, records.offset, data)
    return size


def _check_byte_count(message: Buffer, size: int, lowest: int, highest: int) -> int:
    if size >= 3 and not lowest <= message[2] <= highest:
        return dialect.FILE_BYTE_COUNT
    return dialect.MALFORMED if size < 3 or size != 3 + message[2] else 0
