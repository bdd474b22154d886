"""The MV210's log: what is recorded when, and in which file. docs/mv210-log.md describes it."""

import struct

from compat import TYPE_CHECKING, Bytes, const
from devices.mv210 import records
from devices.mv210.des import Des
from devices.mv210.ring import Ring
from modbus import codec
from modbus.files import Files
from world.parsers import Choice, text

if TYPE_CHECKING:
    from modbus.image import Image
    from storage.file_store import FileStore
    from world import World

_FIRST_FILE = const(4096)  # as function 20 numbers them
_MAX_PASSWORD = const(64)
_MAX_REAL_TICK_MS = const(1000)  # a longer one is the manual clock's, and no master waits for it

# What each interval records, by UID: these, and then every input's value.
_OF_MODULE = ((0xA900, "status"), (0x9D00, "battery_mv"), (0xAD100, "input_mask"))
_UID_OF_DI1 = const(0xAFA00)
_UID_STEP = const(0x100)

parse_cipher = Choice("standard", "swapped")


class Log(Files):
    def __init__(self, image: "Image", inputs: int, records_per_tick: int) -> None:
        self.password = ""
        self.archive_cipher = "standard"
        self._image = image
        self._count = len(_OF_MODULE) + inputs  # of the records that each interval brings
        self._next = self._count  # the one to write next; none is due yet
        self._per_tick = records_per_tick
        for name in ("time", "log_file_count", "log_file_size", "log_last_file"):
            image.index(name)  # the first time takes a board too long for a tick
        # A tick reads the image's bytes itself: `image[name]` takes three calls.
        self._data = image.data
        self._interval_at = image.map.offset(image.index("log_interval"))
        self._size_at = image.map.offset(image.index("log_file_size"))
        self._indexes = [image.index(name) for _, name in _OF_MODULE] + [image.index("counter1")]
        self._values = bytearray(image.data)  # as it was when the interval ended
        self._time = b""  # of that moment, as a record has it
        self._is_flush_due = False  # once the interval's records are written
        self._waited_ms = 0
        self._file: records.GrowingFile | None = None
        self._secret = ("", "")  # the open file's password and cipher
        self._cipher = Des(records.key_and_iv(b"", False)[0])

    def declare(self, world: "World") -> None:
        world.attributes(self, password=self.parse_password, archive_cipher=parse_cipher)

    def parse_password(self, value: object) -> str:
        if len(codec.encode_text(text(value), self._image.map.code_page)) > _MAX_PASSWORD:
            raise ValueError(f"text of at most {_MAX_PASSWORD} characters")
        return text(value)

    def mount(self, store: "FileStore") -> None:
        self._ring = Ring(store)

    def power_up(self) -> None:
        """Start a new file. None is ever reopened, so a cut costs only its last records."""
        self.flush()
        self._file = None
        self._waited_ms = 0
        self._image["log_last_file"] = max(self._ring.index, 0)

    # Writing

    def next_step_ms(self, elapsed_ms: int) -> int:
        """Return how much of the time can pass before the values must be recorded.

        Records that the ring would overwrite within that time are not made at all. The ring moves
        on by their files, so the caller must let the whole step pass.
        """
        at = self._interval_at
        if self._waited_ms + elapsed_ms <= 1000 * (self._data[at] << 8 | self._data[at + 1]):
            return elapsed_ms
        return self._until_records_ms(elapsed_ms)

    def _until_records_ms(self, elapsed_ms: int) -> int:
        image = self._image
        interval_ms: int = 1000 * image["log_interval"]
        step_ms = max(0, interval_ms - self._waited_ms)
        in_file = image["log_file_size"] // (records.RECORD_SIZE - 1)  # or fewer
        in_ring: int = (image["log_file_count"] + 1) * in_file // self._count + 1  # intervals
        spare = (elapsed_ms - step_ms) // interval_ms - in_ring
        return step_ms + self._skip(spare) * interval_ms if spare > 0 else step_ms

    def _skip(self, max_intervals: int) -> int:
        """Move the ring on by the files of up to `max_intervals`. Return how many intervals."""
        from devices.mv210.skipping import skip_intervals

        self._write(self._count)
        image, file = self._image, self._file
        if not file or not self._has_same_secret():
            return 0
        sizes = [image.map.size(self._logged(number)[1]) for number in range(self._count)]
        return skip_intervals(self._ring, file, image, sizes, max_intervals)

    def tick(self, elapsed_ms: int) -> None:
        """Let a step pass, and write a few of the due records, so that no reply waits long."""
        self._waited_ms += elapsed_ms
        at = self._interval_at
        if self._waited_ms >= 1000 * (self._data[at] << 8 | self._data[at + 1]):
            self._end_interval()
        if self._next < self._count:
            self._write(self._per_tick if elapsed_ms < _MAX_REAL_TICK_MS else self._count)

    def flush(self) -> None:
        self._is_flush_due = False
        self._write(self._count)
        self._store_file()

    def flush_soon(self) -> None:
        """Store the open file, but first let the ticks write the records that are due."""
        self._is_flush_due = self._next < self._count
        if not self._is_flush_due:
            self._store_file()

    def _end_interval(self) -> None:
        self._waited_ms = 0
        self._write(self._count)
        self._values[:] = self._data
        self._time, self._next = struct.pack("<I", self._image["time"]), 0

    def _write(self, max_records: int) -> None:
        while max_records and self._next < self._count:
            max_records -= 1
            self._write_record()
        if self._is_flush_due:
            self.flush_soon()

    def _write_record(self) -> None:
        uid, index = self._logged(self._next)
        places = self._image.map
        record = records.record(
            self._time, uid, self._values, places.offset(index), places.size(index)
        )
        file = self._file
        size = self._data[self._size_at] << 8 | self._data[self._size_at + 1]
        if not (file and self._has_same_secret() and file.has_room(len(record), size)):
            file = self._next_file(size)
        file.append(record)
        self._next += 1
        if self._next == self._count or not file.size:
            file.finish()

    def _logged(self, number: int) -> tuple[int, int]:
        """Return the UID and the register of an interval's nth record."""
        if number < len(_OF_MODULE):
            return _OF_MODULE[number][0], self._indexes[number]
        index = number - len(_OF_MODULE)
        return _UID_OF_DI1 + _UID_STEP * index, self._indexes[-1] + index

    def _has_same_secret(self) -> bool:
        return self._secret[0] == self.password and self._secret[1] == self.archive_cipher

    def _next_file(self, size: int) -> records.GrowingFile:
        image = self._image
        self._store_file(True)
        self._file = None
        self._ring.next_file(image["log_file_count"])
        image["log_last_file"] = self._ring.index
        self._secret = self.password, self.archive_cipher
        password = codec.encode_text(self.password, image.map.code_page)
        key, iv = records.key_and_iv(password, self.archive_cipher == "swapped")
        if key != self._cipher.key:
            self._cipher = Des(key)
        self._file = records.GrowingFile(self._cipher, iv, size)
        return self._file

    def _store_file(self, is_full: bool = False) -> None:
        if self._file:
            self._file.finish()
            self._ring.put(self._file, is_full)

    # Reading, by function 20

    def size(self, number: int) -> int | None:
        if self._file and number - _FIRST_FILE == self._ring.index:
            return self._file.size
        return self._ring.size(number - _FIRST_FILE)

    def read(self, number: int, offset: int, count: int) -> Bytes:
        if self._file and number - _FIRST_FILE == self._ring.index:
            return self._file.read(offset, count)
        return self._ring.read(number - _FIRST_FILE, offset, count)
