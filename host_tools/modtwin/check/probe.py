"""A check's only access to the device. It blocks writes unless allowed, and restores values."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from modtwin.check import pdu
from modtwin.check.outcomes import Mismatch
from modtwin.core.display import hex_words
from modtwin.errors import ModtwinError
from modtwin.maps.register import Register
from modtwin.master.client import Master
from modtwin.master.runs import Run, read_in_runs
from modtwin.master.transports import BadReply

T = TypeVar("T")

GATEWAY_EXCEPTIONS = (10, 11)  # what a gateway sends when its slave does not answer
_MIN_TRIES = 3
_RETRY_S = 0.04  # longer than a cycle of the devices that we know


class Probe:
    """Sends a check's requests, and raises Mismatch when a reply is not as expected."""

    def __init__(self, master: Master, silence: float) -> None:
        """Wrap a master.

        `silence` is how many seconds to wait to be sure of no reply, or for a write to take effect.
        """
        self._read_limits = master.read_limits
        self.transport, self.unit, self.silence = master.transport, master.unit, silence
        self.may_write = False
        self.interrupted = False  # takes effect between two requests, but not while restoring
        self.left_changed: list[str] = []
        self._restoring = False

    def ask(self, request: bytes, expected: str = "a reply", unit: int | None = None) -> bytes:
        """Send a request and return the reply, which may be an exception reply."""
        self._check_allowed(request)
        try:
            return self.transport.exchange(self.unit if unit is None else unit, request) or b""
        except (OSError, BadReply, ModtwinError) as problem:
            raise Mismatch(_subject(request, unit), expected, _describe_failure(problem)) from None

    def exception(self, request: bytes) -> int | None:
        return pdu.exception_code(request, self.ask(request))

    def expect_exception(self, request: bytes, *codes: int) -> None:
        expected = "exception " + " or ".join(f"{code:02X}" for code in codes)
        reply = self.ask(request, expected)
        if pdu.exception_code(request, reply) not in codes:
            raise Mismatch(pdu.show_request(request), expected, pdu.show_reply(request, reply))

    def expect_reply(self, request: bytes, wanted: bytes) -> None:
        expected = pdu.show_reply(request, wanted)
        reply = self.ask(request, expected)
        if reply != wanted:
            raise Mismatch(pdu.show_request(request), expected, pdu.show_reply(request, reply))

    def expect_silence(
        self, request: bytes, unit: int | None = None, damaged: bool = False, or_code: int = 0
    ) -> None:
        self._check_allowed(request)
        expected = f"exception {or_code:02X} or no reply" if or_code else "no reply"
        to = self.unit if unit is None else unit
        try:
            reply = self.transport.send_and_listen(to, request, self.silence, damaged)
        except (TimeoutError, ConnectionError):  # a closed connection also counts as no reply
            return
        except (OSError, BadReply, ModtwinError) as problem:
            raise Mismatch(_subject(request, unit), expected, _describe_failure(problem)) from None
        code = pdu.exception_code(request, reply)
        if not code or code not in (or_code, *GATEWAY_EXCEPTIONS):
            raise Mismatch(_subject(request, unit), expected, pdu.show_reply(request, reply))

    def data(self, request: bytes, size: int | None = None, unit: int | None = None) -> bytes:
        """Send a request, and return the data after the reply's byte count.

        If `size` is given, the data must have that many bytes.
        """
        expected = "data" if size is None else f"{size} bytes of data"
        reply = self.ask(request, expected, unit)
        count = len(reply) - 2
        if count < 1 or tuple(reply[:2]) != (request[0], count) or size not in (None, count):
            raise Mismatch(_subject(request, unit), expected, pdu.show_reply(request, reply))
        return reply[2:]

    def read(self, address: int, quantity: int = 1, function: int = 3) -> bytes:
        return self.data(pdu.read(address, quantity, function), 2 * quantity)

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address))

    def bits(self, address: int, quantity: int = 1, function: int = 1) -> list[int]:
        data = self.data(pdu.read(address, quantity, function), (quantity + 7) // 8)
        return [data[at // 8] >> at % 8 & 1 for at in range(quantity)]

    def registers(self, registers: Iterable[Register]) -> dict[Register, bytes]:
        """Read the registers, and return the bytes of each. A bit is returned as a word."""

        def read(run: Run) -> bytes:
            if run.is_bits:
                return pdu.words(*self.bits(run.address, run.quantity, run.function))
            spans = run.requests(self._read_limits[run.is_bits])
            return b"".join(self.read(*span, run.function) for span in spans)

        return read_in_runs(registers, read, self._read_limits)

    def write(self, request: bytes) -> None:
        self.expect_reply(request, pdu.confirmation(request))

    def retry(self, attempt: Callable[[], T]) -> T:
        """Repeat `attempt` until it raises no Mismatch, or the time is up.

        A device takes a cycle to act on a write, and a live value changes between two reads.
        """
        deadline, tries = time.monotonic() + self.silence, 0
        while True:
            try:
                return attempt()
            except Mismatch:
                tries += 1
                if tries >= _MIN_TRIES and time.monotonic() > deadline:
                    raise
            time.sleep(_RETRY_S)

    def settle(self) -> None:
        """Wait long enough for a write to take effect, before checking that it had none."""
        time.sleep(2 * _RETRY_S)

    @contextmanager
    def keeping(self, what: str, get: Callable[[], T], put: Callable[[T], None]) -> Iterator[T]:
        """Yield a value as it is now, and restore it after the block, even after an error."""
        before = get()
        try:
            yield before
        finally:
            outer, self._restoring = self._restoring, True
            try:
                self.retry(lambda: _restore(before, get, put))
            except Mismatch as problem:
                shown = hex_words(before) if isinstance(before, bytes) else before
                self.left_changed.append(f"{what} was {shown}")
                raise Mismatch(f"putting back {what}", problem.expected, problem.got) from None
            finally:
                self._restoring = outer

    @contextmanager
    def keeping_registers(self, address: int, quantity: int = 1) -> Iterator[bytes]:
        def put(data: bytes) -> None:
            if self.exception(pdu.write_many(address, data)) and quantity == 1:
                self.write(pdu.write_one(address, data))

        last = address + quantity - 1
        what = f"register {address}" if quantity == 1 else f"the block {address}-{last}"
        with self.keeping(what, lambda: self.read(address, quantity), put) as before:
            yield before

    @contextmanager
    def keeping_coil(self, address: int) -> Iterator[int]:
        def put(on: int) -> None:
            if self.exception(pdu.write_coil(address, on)):
                self.write(pdu.write_coil(address, on, 15))

        with self.keeping(f"coil {address}", lambda: self.bits(address)[0], put) as before:
            yield before

    def _check_allowed(self, request: bytes) -> None:
        if self.interrupted and not self._restoring:
            raise KeyboardInterrupt
        if not self.may_write and not pdu.only_reads(request):
            raise RuntimeError(f"a check that may only read has {pdu.show_request(request)}")


def _restore(before: T, get: Callable[[], T], put: Callable[[T], None]) -> None:
    """Write the old value if it has changed, and read it back to confirm that."""
    if get() != before:
        put(before)
        if get() != before:
            raise Mismatch("its value", "the old value", "another")


def _subject(request: bytes, unit: int | None) -> str:
    return pdu.show_request(request) + ("" if unit is None else f" to unit {unit}")


def _describe_failure(problem: Exception) -> str:
    if isinstance(problem, TimeoutError):
        return "no reply"
    if isinstance(problem, BadReply):
        return f"a bad reply: {problem}"
    return f"no connection: {getattr(problem, 'strerror', None) or problem}"
