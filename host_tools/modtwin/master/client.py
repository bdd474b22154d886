"""Reads and writes registers, and turns every failure into a ModtwinError."""

from collections.abc import Iterable

from modtwin.errors import ModtwinError
from modtwin.maps.register import BIT_TABLES, WRITABLE_TABLES, Register, Value
from modtwin.master import pdu
from modtwin.master.runs import USUAL_LIMITS, Run, read_in_runs
from modtwin.master.transports import BadReply, Transport

NO_BROADCAST = "nothing answers a broadcast; give --unit from 1 to 255"


class Refused(ModtwinError):
    """The device has answered with an exception, whose number is `code`."""

    def __init__(self, what: str, code: int) -> None:
        super().__init__(f"the device refused {what}: exception {pdu.show_exception(code)}")
        self.code = code


class NoReply(ModtwinError):
    pass


class Master:
    def __init__(self, transport: Transport, unit: int) -> None:
        if not 0 <= unit <= 255:
            raise ModtwinError(f"--unit must be from 0 to 255, not {unit}")
        self.transport = transport
        self.unit = unit
        self.read_limits = USUAL_LIMITS

    def read(self, registers: Iterable[Register]) -> dict[Register, bytes]:
        """Read the registers, and return the raw bytes of each. A bit is returned as a word."""
        return read_in_runs(registers, self._read, self.read_limits)

    def read_words(self, table: str, address: int, quantity: int, what: str) -> bytes:
        """Read with one request, and return a word for each address."""
        request = pdu.read(address, quantity, pdu.READ_FUNCTIONS[table])
        reply = self.request(request, f"to read {what}")
        if reply is None:
            raise ModtwinError(NO_BROADCAST)
        size = (quantity + 7) // 8 if table in BIT_TABLES else 2 * quantity
        if len(reply) != 2 + size or reply[1] != size:
            raise self._bad_reply(f"it has {len(reply) - 2} bytes of data, not {size}")
        return pdu.words_of_bits(reply[2:], quantity) if table in BIT_TABLES else reply[2:]

    def write(self, register: Register, value: Value, *, multiple: bool = False) -> None:
        """Write one value, with function 5 or 6 where possible.

        Function 15 or 16 is used if `multiple` is set, the value has several registers, or the
        device answers the single write with exception 01. For a bit field, its register is read
        first, so that the other bits stay, unless the field is write-only.
        """
        data = register.encode(value)
        if register.table not in WRITABLE_TABLES:
            raise ModtwinError(f"Modbus has no function that writes the {register.table} table")
        if register.bits and register.readable:
            before = self.read([register])[register]
            data = register.with_pattern(register.pattern_of(value), before)
        if register.table == "coil":
            one, many = (pdu.write_coil(register.address, bool(value), f) for f in (5, 15))
        else:
            one, many = (form(register.address, data) for form in (pdu.write_one, pdu.write_many))
        if register.count == 1 and not multiple:
            try:
                self._write(one, register)
                return
            except Refused as refusal:
                if refusal.code != pdu.ILLEGAL_FUNCTION:
                    raise
        self._write(many, register)

    def request(self, request: bytes, what: str) -> bytes | None:
        """Send a PDU, and return the reply's PDU, or None after a broadcast.

        `what` describes the request in the error message, if the device refuses it.
        """
        try:
            reply = self.transport.exchange(self.unit, request)
        except TimeoutError:
            raise self.no_reply() from None
        except BadReply as problem:
            raise self._bad_reply(str(problem)) from None
        except OSError as error:
            raise ModtwinError(f"lost {self.transport.name}: {error.strerror or error}") from None
        if reply and (code := pdu.exception_code(request, reply)) is not None:
            raise Refused(what, code)
        if reply is not None and reply[:1] != request[:1]:
            raise self._bad_reply("it is for another function")
        return reply

    def no_reply(self) -> NoReply:
        return NoReply(
            f"no reply from unit {self.unit} at {self.transport.name}; "
            "check --unit, and on a serial line --baud, --format and the wiring"
        )

    def close(self) -> None:
        self.transport.close()

    def _write(self, request: bytes, register: Register) -> None:
        reply = self.request(request, f"to write {register.name}")
        if reply is not None and reply != pdu.confirmation(request):
            raise self._bad_reply("it does not confirm the write")

    def _read(self, run: Run) -> bytes:
        first, last = run.registers[0], run.registers[-1]
        what = first.name if first is last else f"{first.name} to {last.name}"
        requests = run.requests(self.read_limits[run.is_bits])
        return b"".join(self.read_words(run.table, *request, what) for request in requests)

    def _bad_reply(self, problem: str) -> ModtwinError:
        return ModtwinError(f"a bad reply from {self.transport.name}: {problem}")
